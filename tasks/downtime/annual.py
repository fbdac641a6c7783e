"""A downtime step's tables over all the earthquakes of a source model."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...data_contracts.downtime import ANNUAL_DOWNTIME, DOWNTIME_EVENT_LOSSES, DOWNTIME_EXCEEDANCE
from ...data_contracts.hazard.sources import SOURCES
from ...data_contracts.outcomes import ANNUAL_LOSS
from ...models.arrays import Bools, Floats, Ints
from ...models.downtime.annual import GUIDING_SIGMAS, Stoppages
from ...models.downtime.leaves import Loading
from ...models.hazard import levels
from ...models.risk.estimates import in_a_year
from ...models.risk.fields import Fields
from ...models.risk.integration import Exposure, integrate
from ...models.risk.risk_curves import Reporting
from ...models.risk.sampling import Draws, in_chunks, spread_of_harm
from ...models.risk.screening import least_of
from ...problems import Problem, raise_if_any, suggest
from ...steps.labels import Label, list_of
from ...steps.step import Step, Tables
from ..risk import driver
from ..risk.earthquakes import earthquakes_at
from .description import Description
from .joint import ROUND_DAYS, Simulations
from .kinds import Downtime
from .loadings import as_places, site_places
from .outcomes import component_damage
from .roads import drawn_routes, scenario_days

_FEWEST_SAMPLES = 8  # of a rupture in the table of event losses
_UNLISTED_SHARE = 1e-5  # of the chance of any damage, which that table and a cover leave out
_COST_OF_A_LEAF = 64  # in draws of one place's shaking


class AllEarthquakes:
    def __init__(
        self, settings: Downtime, step: Step, described: Description, simulations: Simulations
    ) -> None:
        assert settings.yearly
        self._settings, self._annual, self._step = settings, settings.yearly, step
        self._described, self._hazard, annual = described, settings.on_sources, settings.yearly
        places, leaves = site_places(settings, step, described), described.system.leaves
        raise_if_any(list(self._problems(places)))
        at = as_places(settings, step, places)
        key = ("annual", "sources") if annual.sources else ("sources",)
        self.earthquakes, events = earthquakes_at(step, self._hazard, at, key=key)
        self._events = events
        water_m, given_days = [], []
        for source, effects in annual.by_source.items():
            wet = map(self._by_site, (effects.tsunami_height_m, effects.depth_m))
            water_m.append(np.where(leaves.type == "port", *wet))
            instead = ("annual", "by_source", source, "roads"), str(effects.roads)
            given_days.append(
                scenario_days(settings, step, described, instead) if effects.roads else {}
            )
        routes = list(drawn_routes(settings, step, described, events.event_id))
        self._closures = sum((closures for _, closures in routes), np.zeros(len(events)))
        self._stoppages = Stoppages(
            simulations.maker(simulations.dependence),
            leaves,
            Fields(self.earthquakes, step.study["seed"], step.workers),
            # Row -1, the last, is for sources that have no effects given.
            pd.Index(list(annual.by_source)).get_indexer(events.source_id),
            np.array([*water_m, np.zeros(len(leaves.type))]),
            given_days,
            [network for network, _ in routes],
            annual.port_least_intensity,
        )
        self.spread = spread_of_harm(self._harm(GUIDING_SIGMAS).clip(min=1e-30))
        rate = self.earthquakes.rate
        self._wanted = annual.samples * rate * self.spread / (rate @ self.spread)
        self.draws = Draws.among(self.earthquakes, self._wanted, step.study["seed"])
        self._record(set(events.source_id))

    def slight(self) -> Bools:
        at_worst = self._harm(self.earthquakes.variability.cut_sigmas)
        return least_of(self.earthquakes.rate * at_worst, _UNLISTED_SHARE)

    def days(self, event: Ints, number: Ints, plans: list[int]) -> Floats:
        """By plan and draw."""
        work, cost = (
            partial(self._stoppages.days, plans),
            len(plans) * len(self._stoppages.leaves.type),
        )
        cost = _COST_OF_A_LEAF * cost + sum(
            len(n.recoverer.sampler) for n in self._stoppages.routes
        )
        chunks = in_chunks(work, event, number, cost, self._step.workers)
        return np.hstack([np.zeros((len(plans), 0)), *(days for _, days in chunks)])

    def tables(self, plans: list[int]) -> Tables:
        settings, system, draws = self._settings, self._described.system, self.draws
        days, per_day = np.union1d(ROUND_DAYS, settings.days).astype(float), settings.loss_per_day
        per_day = np.nan if per_day is None else per_day
        tables, means, curves = self._damage(), [], []
        for plan, total in zip(plans, self.days(draws.event, draws.number, plans), strict=True):
            mean, longer = draws.traced_total(total), draws.total(total[:, None] > days)
            loss = mean.times(per_day)
            key = {"plan": system.name(plan)}
            sources = {"by_source": driver.by_source(self._events, draws.by_event(total))}
            means.append(
                key
                | sources
                | mean.columns("annual_expected_days")
                | loss.columns("annual_expected_loss")
            )
            columns = longer.columns("annual_rate") | in_a_year(longer).columns(
                "annual_probability"
            )
            curves.append(pd.DataFrame({**key, "days": days, "loss": days * per_day, **columns}))
            if plan == 0 and settings.loss_per_day is not None:
                reporting = Reporting(np.array([0.99]), 1.0)
                risk = reporting.mean(draws, total * per_day)
                tables[ANNUAL_LOSS] = driver.annual_loss(settings.top, reporting, risk)
        tables |= {ANNUAL_DOWNTIME: pd.DataFrame(means), DOWNTIME_EXCEEDANCE: pd.concat(curves)}
        if self._annual.event_losses:
            tables[DOWNTIME_EVENT_LOSSES] = self._event_losses(plans, per_day)
        return tables

    def _damage(self) -> Tables:
        """By shaking, and in the earthquakes of `by_source` by water too."""
        stoppages, leaves, earthquakes = self._stoppages, self._stoppages.leaves, self.earthquakes
        pgv = np.repeat(levels.PGV_CM_S[:, None], len(leaves.type), axis=1)
        pgv, every = (
            leaves.sparing_ports(pgv, stoppages.port_least_intensity),
            np.arange(len(leaves.type)),
        )
        rate = np.zeros(len(every))
        for row in np.unique(stoppages.effects):
            chance = leaves.damage_probability(Loading(pgv, stoppages.water_m[row])).T
            exposure = Exposure(leaves.site.clip(min=0), np.ones(len(every)), every, chance.copy())
            these = replace(earthquakes, rate=earthquakes.rate * (stoppages.effects == row))
            nothing = Exposure(every[:1], np.zeros(1), every[:1], chance[:1])
            rate += integrate(these, nothing, self._step.workers).expected(exposure)
        return component_damage(
            self._settings, self._step, self._described, {"": rate}, annual=True
        )

    def _event_losses(self, plans: list[int], per_day: float) -> pd.DataFrame:
        count = np.maximum(np.ceil(self._wanted), _FEWEST_SAMPLES).astype(int) * ~self.slight()
        draws, parts = Draws(self.earthquakes.rate, count), []
        for plan, total in zip(plans, self.days(draws.event, draws.number, plans), strict=True):
            loss = pd.Series(total * per_day)
            each = loss.groupby(draws.event)
            rows = each.agg(
                samples="size", mean_loss="mean", mean_loss_se="sem", largest_loss="max"
            )
            rows = rows.assign(
                plan=self._described.system.name(plan),
                event_id=self.earthquakes.event_id[rows.index],
                annual_rate=draws.rate[rows.index],
                chance_of_loss=(loss > 0).groupby(draws.event).mean(),
                loss_sd=each.std(ddof=0),
            )
            parts.append(rows[rows.mean_loss > 0])
        return pd.concat(parts)

    def _harm(self, sigmas: float) -> Floats:
        """By rupture, at shaking so many σ up. One under `by_source` counts as sure to harm."""
        harm = np.maximum(self._stoppages.harm(sigmas), -np.expm1(-self._closures))
        return np.where(self._stoppages.effects >= 0, 1, harm)

    def _by_site(self, values: dict[str, float]) -> Floats:
        return self._described.system.leaves.from_sites(
            np.array([values.get(site, 0.0) for site in self._described.site_names])
        )

    def _problems(self, places: pd.DataFrame) -> Iterator[Problem]:
        step, annual = self._step, self._annual
        if places.empty:
            yield step.problem(
                ("annual",) if annual.sources else ("sources",),
                "the tree has no component for an earthquake to shake.",
            )
        for site in places.index[places.lon.isna()]:
            yield Problem(
                step.path_of(self._settings.sites),
                f"site '{site}'",
                "annual figures need its lon and lat.",
            )
        sources = list(step.table(str(self._hazard.sources), SOURCES).source_id)
        for source, effects in annual.by_source.items():
            key = ("annual", "by_source", source)
            if source not in sources:
                yield step.problem(key, f"there is no source '{source}'.{suggest(source, sources)}")
            for site in sorted({*effects.tsunami_height_m, *effects.depth_m} - set(places.index)):
                yield step.problem(
                    key, f"no component of the tree is at '{site}'.{suggest(site, places.index)}"
                )

    def _record(self, in_reach: set[str]) -> None:
        kinds, note = self._described.system.leaves.type, self._step.note
        by_source = {n: effects for n, effects in self._annual.by_source.items() if n in in_reach}
        if far := sorted(self._annual.by_source.keys() - in_reach):
            reach_km = self._hazard.max_distance_km
            within = (
                Label(
                    "no_rupture_within", " within {km:g} km. Raise 'max_distance_km'", km=reach_km
                )
                if reach_km
                else ""
            )
            message = Label(
                "source_out_of_reach",
                "The tsunami and roads of {sources} are not counted: it has no rupture{within}.",
                sources=list_of(far),
                within=within,
            )
            note("warning", "source_out_of_reach", message, len(far), caveat="left_out")
        flooding = [
            name
            for name, effects in by_source.items()
            if effects.tsunami_height_m or effects.depth_m
        ]
        wet = (kinds == "port").any() or (self._described.system.leaves.measure == "depth_m").any()
        but = (
            Label("except_from", ", except from {sources}", sources=list_of(flooding))
            if flooding
            else ""
        )
        message = Label("no_tsunami_but", "The annual figures have no tsunami{but}.", but=but)
        note(
            "warning" if wet else "assumption",
            "no_tsunami",
            message,
            caveat="left_out" if wet else None,
        )
        if (kinds == "route").sum() > sum(len(n.leaves) for n in self._stoppages.routes):
            closing = [name for name, effects in by_source.items() if effects.roads]
            but = (
                Label("except_in", ", except in earthquakes of {sources}", sources=list_of(closing))
                if closing
                else ""
            )
            message = Label(
                "roads_open",
                "In the annual figures the routes stay open{but}. Give their step 'sources', for "
                "the closures of each draw.",
                but=but,
            )
            note("warning", "roads_open", message, caveat="left_out")
        if (kinds == "port").any():
            message = Label(
                "port_least_intensity",
                "In the annual figures, shaking below JMA {intensity:g} doesn't stop a port.",
                intensity=self._annual.port_least_intensity,
            )
            note("assumption", "port_least_intensity", message)
