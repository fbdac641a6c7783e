"""Groups of assets, added draw by draw: their risk curves, and their loss in one earthquake."""

import numpy as np
import pandas as pd
from scipy import sparse

from ...data_contracts.outcomes import (
    ALL,
    ANNUAL_LOSS,
    SCENARIO_DAMAGE,
    SCENARIO_LOSS,
    SCENARIO_STOPS,
)
from ...models.arrays import Floats, Ints, slices
from ...models.assets.event_tree import Assets
from ...models.risk.curves import SampledCurve
from ...models.risk.estimates import Estimate
from ...models.risk.risk_curves import Reporting
from ...models.risk.sampling import Draws, draws_needed, in_chunks, spread_of_harm
from ...models.risk.screening import least_of
from ...steps.labels import Label, term
from ...steps.step import Step, Tables
from ..risk import driver
from ..risk.inspections import inspections, of_states
from .asset_class import Assessed, AssetClass
from .kinds import AssetRisk
from .shaking import AssetShaking

_MOST_HEADLINES = 12
_UNDRAWN_SHARE = 1e-5  # of the expected loss at the strongest shaking that the scatter allows


class DrawnGroups:
    def __init__(
        self, settings: AssetRisk, step: Step, asset_class: AssetClass, assets: Assets
    ) -> None:
        assert isinstance(asset_class.site_curves, AssetShaking)
        self._step, self._class, self._map = step, asset_class, settings.shaking
        self._shaking, self._assets, units = asset_class.site_curves, assets, asset_class.units()
        self._group, self.names = asset_class.group_numbers()
        self._model = asset_class.drawn(asset_class.table, assets)
        self.draws, earthquakes = Draws.of_one(settings.samples), self._shaking.earthquakes
        self._spreads: list[Floats] = [np.ones(1)]
        self._slight = np.zeros(1, bool)
        if earthquakes.annual:
            # Each group counts alike, so that a small one has its share of the draws.
            value = np.bincount(self._group, units * assets.loss.sum(axis=3).max(axis=(1, 2)))
            guide = self._shaking.integrate(assets, units / value.clip(min=1e-300)[self._group])
            self._spreads = [guide.mean_loss, spread_of_harm(guide.mean_loss)]
            self._slight = least_of(earthquakes.rate * guide.ceiling_loss, _UNDRAWN_SHARE)
            wanted = draws_needed(earthquakes.rate, self._spreads, settings.samples)
            self.draws = Draws.among(earthquakes, wanted, step.study["seed"])
        if units.sum() > 1:
            message = Label(
                "damage_correlated",
                "The damage of a group's assets is correlated by {correlation:g}.",
                correlation=settings.damage_correlation,
            )
            step.note("assumption", "damage_correlated", message, settings.damage_correlation)

    def draw(self) -> None:
        self._loss, self._worst, self.days = self._outcomes(self.draws.event, self.draws.number)

    def losses(self) -> driver.Losses:
        def drawn(event: Ints, number: Ints) -> Floats:
            loss, worst, _ = self._outcomes(event, number)
            return np.array([loss.sum(axis=1), (worst >= self._class.FIRST_DAMAGE).sum(axis=1)])

        stand_in = np.where(self._slight, 0, np.nan)
        return driver.Losses(self._shaking.earthquakes, self._spreads, stand_in, drawn)

    def loss(self, group: int | None, kinds: slice | int | Ints = slice(None)) -> Floats:
        """By draw, that of a group or of all, added over some kinds of consequence."""
        columns = np.arange(self._loss.shape[1]).reshape(len(self.names), -1)
        columns = columns[slice(None) if group is None else group, kinds]
        return self._loss[:, np.ravel(columns)].sum(axis=1)

    def by_source(self, group: int | None) -> pd.Series | None:
        return driver.by_source(self._shaking.events, self.draws.by_event(self.loss(group)))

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
        reporting = Reporting(np.array([0.99]), 1.0)
        table = pd.concat(
            driver.annual_loss(name, reporting, reporting.mean(self.draws, self.loss(group)))
            for name, group in self.subjects().items()
        )
        return {ANNUAL_LOSS: table} | self._damage(assessed.annual.state_rate)

    def scenario_tables(self) -> Tables:
        earthquakes, assets, chances = self._shaking.earthquakes, self._assets, []
        # A sewer's survey starts at a threshold, which takes many points.
        sigmas, weights = earthquakes.variability.quadrature(200)
        for rows in slices(0, len(assets), 2048):
            shaking = earthquakes.at(np.r_[rows]).shaking_at(slice(None), sigmas[:, None]).T
            chances.append(assets.take(rows).in_state(shaking, earthquakes.measure) @ weights)
        chance, subjects = np.concatenate(chances), self.subjects()
        mean = self._class.units() * (chance * assets.state_loss.sum(axis=2)).sum(axis=1)
        damaged, rows_of_loss = (self._worst >= self._class.FIRST_DAMAGE).tocsc(), []
        for name, group in subjects.items():
            chosen = np.arange(len(self.names)) if group is None else np.array([group])
            added = not self._class.loss_per_day().any()
            exact = mean[np.isin(self._group, chosen)].sum() if added else None
            row = driver.scenario_loss(
                name, self.loss(group), damaged[:, chosen].sum(axis=1) > 0, exact
            )
            rows_of_loss.append(row)
            if (group is None) != (len(subjects) == 2) or 2 < len(subjects) <= _MOST_HEADLINES:
                driver.scenario_headlines(
                    self._step, term(name) if group is None else name, row.iloc[0]
                )
        tables = {SCENARIO_LOSS: pd.concat(rows_of_loss)} | self._damage(chance)
        if self._class.STOPS:
            tables[SCENARIO_STOPS] = driver.stops(self._class.STOPS, self.names, self.days)
        return tables | inspections(self._step, self._map, of_states(tables[SCENARIO_DAMAGE]))

    def _damage(self, by_state: Floats) -> Tables:
        names, first = self._class.states, self._class.FIRST_DAMAGE
        assets = self._class.named()
        shown = range(first, len(names))
        states = pd.concat(assets.assign(state=names[at], severity=at - first + 1) for at in shown)
        reached = np.concatenate(
            [(by_state * (self._assets.shown_as >= at)).sum(axis=1) for at in shown]
        )
        return driver.damage_tables(states, reached, self._shaking.earthquakes.annual)

    def _outcomes(self, event: Ints, number: Ints) -> tuple[sparse.csc_array, ...]:
        groups, kinds = len(self.names), len(self._class.consequences)
        none = [sparse.csr_array((0, n), dtype=int) for n in (groups * kinds, groups, groups)]
        chunks = in_chunks(
            self._model.outcomes, event, number, len(self._group), self._step.workers
        )
        loss, worst, days = (
            sparse.vstack(part, "csc") for part in zip(none, *(p for _, p in chunks), strict=True)
        )
        if not (once := self._class.kinds_charged_once()).any():
            return loss, worst, days
        charged = sparse.block_diag(self._class.loss_per_day()[:, None], "csr")
        borne = sparse.diags_array(np.tile(~once, groups).astype(float))
        return (loss @ borne + days @ charged).tocsc(), worst, days
