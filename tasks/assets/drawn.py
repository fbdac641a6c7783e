"""Groups of assets, added draw by draw: their risk curves, and their loss in one earthquake."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ...data_contracts.outcomes import (
    ALL,
)
from ...labels import Label, term
from ...models.arrays import Floats, Ints, slices
from ...models.assets.drawn import added_losses
from ...models.assets.event_tree import Assets
from ...models.risk.curves import SampledCurve
from ...models.risk.estimates import Estimate
from ...models.risk.sampling import sampled
from ...models.risk.subject import Guide, Outcomes, Subject
from ...steps.step import Step, Tables
from ..risk.driver import Assessment, by_source
from ..risk.inspections import inspections, of_states
from .asset_class import Assessed, AssetClass
from .hazard import AssetShaking
from .kinds import AssetRisk

_MOST_HEADLINES = 12


class DrawnGroups:
    def __init__(
        self, settings: AssetRisk, step: Step, asset_class: AssetClass, assets: Assets
    ) -> None:
        assert isinstance(asset_class.site_curves, AssetShaking)
        self._step, self._class, self._map = step, asset_class, settings.shaking
        self._shaking, self._assets, units = asset_class.site_curves, assets, asset_class.units()
        self._group, self.names = asset_class.group_numbers()
        self._model = asset_class.drawn(asset_class.table, assets)
        earthquakes, guide = self._shaking.earthquakes, None
        if earthquakes.annual:
            # Each group counts alike, so that a small one has its share of the draws.
            value = np.bincount(self._group, units * assets.loss.sum(axis=3).max(axis=(1, 2)))
            added = added_losses(assets, units / value.clip(min=1e-300)[self._group])
            everywhere = replace(self._model.units, place=np.arange(len(added)) % len(assets))
            guide = Guide.of(
                self._shaking.integrate(everywhere.exposure(added, earthquakes.measure, 1))
            )
        self.subject = Subject(earthquakes, list(self.subjects()), self._consequence, guide)
        self.draws = self.subject.draws(settings.samples, step.study["seed"])
        self._assessment = Assessment(step, earthquakes, settings.confidence)
        if units.sum() > 1:
            message = Label(
                "damage_correlated",
                "The damage of a group's assets is correlated by {correlation:g}.",
                correlation=settings.damage_correlation,
            )
            step.note("assumption", "damage_correlated", message, settings.damage_correlation)

    def draw(self) -> None:
        outcomes = self._assessment.run(self.subject, self.draws)
        self._loss: sparse.csc_array = outcomes.detail
        self.days: sparse.csc_array = outcomes.days

    def loss(self, group: int | None, kinds: slice | int | Ints = slice(None)) -> Floats:
        """By draw, that of a group or of all, added over some kinds of consequence."""
        columns = np.arange(self._loss.shape[1]).reshape(len(self.names), -1)
        columns = columns[slice(None) if group is None else group, kinds]
        return self._loss[:, np.ravel(columns)].sum(axis=1)

    def by_source(self, group: int | None) -> pd.Series | None:
        return by_source(self._shaking.events, self.draws.by_event(self.loss(group)))

    def subjects(self) -> dict[str, int | None]:
        """Assets in no group are counted in the total alone."""
        return {name: at for at, name in enumerate(self.names) if name != ALL} | {ALL: None}

    def curves(self, rates: Floats) -> Estimate:
        """By subject, kind (the total last) and rate."""
        kinds: list[slice | int] = [*range(len(self._class.consequences)), slice(None)]

        def of(group: int | None) -> list[list[Floats]]:
            found = (SampledCurve(self.draws, self.loss(group, k)).loss_at(rates) for k in kinds)
            return [[curve.value, curve.standard_error] for curve in found]

        found = np.array(list(self._step.workers.map(of, self.subjects().values())))
        return Estimate(found[:, :, 0], found[:, :, 1])

    def annual_tables(self, assessed: Assessed) -> Tables:
        self._damage(assessed.annual.state_rate)
        return self._assessment.tables()

    def scenario_tables(self) -> Tables:
        earthquakes, assets, chances = self._shaking.earthquakes, self._assets, []
        for rows in slices(0, len(assets), 2048):
            # A sewer's survey starts at a threshold, which takes many points.
            shaking, weights = earthquakes.at(np.r_[rows]).quadrature(200)
            chances.append(assets.take(rows).in_state(shaking.T, earthquakes.measure) @ weights)
        chance, subject, names = np.concatenate(chances), self.subject, self.subject.groups
        if not self._class.loss_per_day().any():  # so that losses add up
            mean = self._class.units() * (chance * assets.state_loss.sum(axis=2)).sum(axis=1)
            means = np.bincount(self._group, mean) @ self._with_total
            subject = replace(subject, mean_loss=[Estimate(m, 0 * m) for m in means[:, None]])
        shown = (
            names if 2 < len(names) <= _MOST_HEADLINES else [names[0 if len(names) == 2 else -1]]
        )
        titles = {name: term(name) if name == ALL else name for name in shown}
        outcomes = self._assessment.run(subject, self.draws, titles)
        if self._class.STOPS:
            self._assessment.stops(self._class.STOPS, self.names, self.draws, outcomes.days)
        items = of_states(self._damage(chance))
        return self._assessment.tables() | inspections(self._step, self._map, items)

    def _damage(self, by_state: Floats) -> pd.DataFrame:
        names, first = self._class.states, self._class.FIRST_DAMAGE
        assets = self._class.named()
        shown = range(first, len(names))
        states = pd.concat(assets.assign(state=names[at], severity=at - first + 1) for at in shown)
        reached = np.concatenate(
            [(by_state * (self._assets.shown_as >= at)).sum(axis=1) for at in shown]
        )
        return self._assessment.damage(states, reached)

    @property
    def _with_total(self) -> sparse.csc_array:
        """The matrix that turns values by group into values by `subjects`."""
        own = sparse.eye_array(len(self.names), format="csc")[:, self.names != ALL]
        return sparse.hstack([own, np.ones((len(self.names), 1))], "csc")

    def _consequence(self, event: Ints, number: Ints) -> Outcomes:
        """Its detail is the loss by group and kind of consequence."""
        groups, once = len(self.names), self._class.kinds_charged_once()
        work, size = self._model.outcomes, len(self._group)
        loss, worst, days = sampled(work, event, number, size, self._step.workers)
        if once.any():
            charged = sparse.block_diag(self._class.loss_per_day()[:, None], "csr")
            borne = sparse.diags_array(np.tile(~once, groups).astype(float))
            loss = (loss @ borne + days @ charged).tocsc()
        adding = sparse.kron(self._with_total, np.ones((len(once), 1)), "csc")
        damaged = (worst >= self._class.FIRST_DAMAGE) @ self._with_total
        return Outcomes(loss @ adding, damaged, days, loss)
