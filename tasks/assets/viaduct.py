"""The analysis viaduct."""

import numpy as np
import pandas as pd

from ...data_contracts.assets import PIERS, ROUTE_CLOSURE
from ...data_contracts.columns import ROUTE
from ...data_contracts.traffic import CLOSURE_COST, USER_COSTS
from ...labels import Label, list_of
from ...models.arrays import Bools, Floats
from ...models.assets import closure
from ...models.assets.event_tree import Assets
from ...models.assets.groups import GroupStops
from ...models.risk.estimates import Estimate
from ...problems import raise_if_any, suggest
from ...steps.joins import Known
from ...steps.step import Step, Tables
from .analysis import analyse
from .asset_class import Assessed, AssetClass
from .kinds import Viaduct
from .tables import title_of


def check(settings: Viaduct, step: Step) -> None:
    Viaducts.check(settings, step, settings.piers)


def compute(settings: Viaduct, step: Step) -> Tables:
    return analyse(settings, step, Viaducts(settings, step))


class Viaducts(AssetClass):
    CONTRACT, GROUPED_BY, STOPS = PIERS, "route", "route"

    def __init__(self, settings: Viaduct, step: Step) -> None:
        super().__init__(settings, step, settings.piers)
        self._settings = settings
        states = sorted(settings.states.items(), key=lambda item: item[1].severity)
        self.states = ["undamaged", *(name for name, _ in states)]
        self.days = np.array([0, *(state.days_closed for _, state in states)])
        self._repair_ratio = np.array([0, *(state.repair_ratio for _, state in states)])
        self.per_day = self._users_loss_per_day()
        self.consequences = list(self.per_day)

    def units(self) -> Floats:
        return self.table["count"].fillna(1).to_numpy(float)

    def assets(self, table: pd.DataFrame, strength: float) -> Assets:
        states = len(self.states)
        curves = self.fragility(self._settings.fragility, table, states - 1, strength)
        per_day = self.per_day.loc[table.route].to_numpy()
        loss = closure.pier_losses(
            table.new_cost.to_numpy(), self._repair_ratio, self.days, per_day
        )
        return Assets(
            measure=curves["measure"].iloc[:, 0].to_numpy(str),
            median=curves["median"].to_numpy(float),
            beta=curves["beta"].to_numpy(float),
            chance=np.ones((len(table), states, 1)),
            loss=loss[:, :, None],
            shown_as=np.tile(np.arange(states), (len(table), 1)),
            days=np.tile(self.days[:, None], (len(table), 1, 1)),
        )

    def loss_per_day(self) -> Floats:
        return self.per_day.to_numpy(float)

    def kinds_charged_once(self) -> Bools:
        return np.arange(len(self.consequences)) > 0

    def tables(self, fractile: str, assessed: Assessed, stops: GroupStops | None) -> Tables:
        assert stops
        by_pier = pd.DataFrame(
            {
                "piers": self.units(),
                "users_loss_by_pier": self.units() * (assessed.by_kind @ self.groups.charged_once),
            }
        )
        routes = by_pier.groupby(self.table.route.array).sum()
        routes["annual_rate"] = stops.rates.max(axis=1, initial=0)
        routes["annual_days_closed"] = stops.annual_days
        routes["users_loss"] = stops.annual_loss.sum(axis=1)
        routes[["annual_rate_se", "annual_days_closed_se", "users_loss_se"]] = stops.errors
        routes["annual_days_closed_influence"] = stops.influence
        for row in routes.nlargest(5, "annual_days_closed").itertuples():
            subject = title_of(row.Index, fractile)
            figure = Label("annual_days_closed", "Days closed a year")
            self.step.headline(
                subject, figure, Estimate.in_row(row._asdict(), "annual_days_closed")
            )
        return {ROUTE_CLOSURE: routes.reset_index(names="route")}

    def _users_loss_per_day(self) -> pd.DataFrame:
        """Return it by route and kind of consequence, with none for repair, which comes first."""
        settings, step, routes = self._settings, self.step, sorted(self.table.route.unique())
        priced = pd.DataFrame(columns=list(USER_COSTS) * bool(settings.traffic), dtype=float)
        if settings.traffic:
            priced = step.table(settings.traffic, CLOSURE_COST).set_index("route")[list(USER_COSTS)]
            known = Known(step, ROUTE, priced.index.difference(routes), f"'{settings.traffic}'")
            others = [n for n in routes if n not in {*priced.index, *settings.users_loss_per_day}]
            priced = priced.rename(index={known.name(name, self.path): name for name in others})
        key = ("users_loss_per_day",)
        figures = Known(step, ROUTE, routes, self.path).keys(settings.users_loss_per_day, key)
        given = pd.Series(figures, dtype=float)
        raise_if_any(
            [
                step.problem((*key, name), f"{self.path} has no such route.{suggest(name, routes)}")
                for name in given.index.difference(routes)
            ]
            + [
                step.problem(
                    key,
                    f"route '{name}' needs a figure here or from 'traffic', but not "
                    f"both.{suggest(name, priced.index) * (name not in priced.index)}",
                )
                for name in routes
                if (name in given.index) == (name in priced.index) and self.days.any()
            ]
        )
        priced = priced.reindex(routes, fill_value=0.0)
        if (saving := (priced < 0).any(axis=1)).any():
            netted = closure.net_of_savings(priced.to_numpy(float))
            priced = pd.DataFrame(netted, priced.index, priced.columns)
            message = Label(
                "savings_netted",
                "Closing {routes} saves users some cost, which is set against the rest.",
                routes=list_of(priced.index[saving]),
            )
            step.note("assumption", "savings_netted", message)
        if len(given):
            priced["users"] = given.reindex(routes, fill_value=0.0)
        return priced.assign(repair=0.0)[["repair", *priced]]
