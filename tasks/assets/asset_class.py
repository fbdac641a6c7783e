"""What a paper's analysis supplies to the shared one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.contract import Contract
from ...data_contracts.fragility import FRAGILITY, FRAGILITY_CURVES
from ...data_contracts.outcomes import ALL
from ...labels import Label, how_many, list_of, term
from ...models import draws
from ...models.arrays import Bools, Floats, Ints
from ...models.assets.annual import AssetsOnCurves, CurvePoints, StateRates
from ...models.assets.causes import OtherCauses
from ...models.assets.drawn import DrawnAssets, return_periods, with_events
from ...models.assets.event_tree import Assets, curves_cross
from ...models.assets.groups import Groups, GroupStops
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES
from ...models.risk.damage import Units
from ...models.risk.earthquakes import Earthquakes
from ...models.risk.fields import Fields
from ...models.risk.integration import integrate
from ...models.risk.subject import Guide, Subject
from ...models.works.retrofit import strengthened
from ...problems import InputError, Problem, suggest
from ...steps.joins import Known
from ...steps.step import Step, Tables
from ..hazard.maps import named
from ..risk.causes import cause_names, check_curves, ground_is_ready, note_overlap
from ..works.options import Retrofit
from .causes import curves_by_structure
from .hazard import AssetShaking, SiteCurves
from .kinds import AssetRisk


@dataclass(frozen=True)
class Assessed:
    """Some of the assets, as they are or as a retrofit leaves them, under one fractile."""

    table: pd.DataFrame
    rows: Ints  # their positions among all the assets
    exposure: AssetsOnCurves
    annual: StateRates
    works: Sequence[Retrofit]

    @property
    def by_kind(self) -> Floats:
        """Annual expected loss by asset and kind of consequence."""
        return self.annual.by_state(self.exposure.assets).sum(axis=1)


def _curves(step: Step, name: str) -> pd.DataFrame:
    if step.upstream[name].kind == "fragility":
        return step.table(name, FRAGILITY)
    return step.table(name, FRAGILITY_CURVES).rename(columns={"state": "severity"})


def _measure(settings: AssetRisk, step: Step) -> str | None:
    """Return the measure to read a map in; none for assets with a model of their soil."""
    if (name := getattr(settings, "fragility", None)) is None:
        return None
    if name not in step.upstream:
        return "jma_intensity"  # not fitted yet, and any hazard can give this
    measures = set(_curves(step, name).measure) & set(SHAKING_MEASURES)
    return measures.pop() if len(measures) == 1 else "pgv_cm_s"


class AssetClass(ABC):
    """Reads one kind of asset from a step, into the typed values of `models.assets`."""

    CONTRACT: ClassVar[Contract]
    GROUPED_BY: ClassVar[str]
    FIRST_DAMAGE: ClassVar[int] = 1  # of the states shown
    STOPS: ClassVar[str] = ""  # what a group is called in `scenario_stops`, if it can stop
    POISSON: ClassVar[bool] = False  # as for `OtherCauses`
    consequences: Sequence[str]
    states: Sequence[str]  # the names of those shown, from 0

    def __init__(self, settings: AssetRisk, step: Step, dataset: str) -> None:
        self.step, self.path = step, step.path_of(dataset)
        self._correlation = settings.damage_correlation
        self.table = step.table(dataset, self.CONTRACT).set_index(self.CONTRACT.key[0])
        self.hazard: SiteCurves | AssetShaking = (
            SiteCurves(settings, step, self.path)
            if settings.hazard
            else AssetShaking(
                settings, step, self.path, self.table, _measure(settings, step), self.to_surface
            )
        )
        self.cause_names = cause_names(step, settings)
        self._cause_curves = str(
            getattr(settings, "cause_curves", None) or getattr(settings, "fragility", "")
        )

    @classmethod
    def check(cls, settings: AssetRisk, step: Step, dataset: str) -> None:
        """Refuse assets with no place, or off a map. A run finds them as soon by itself."""
        if step.checking and (settings.sources or settings.shaking in step.upstream):
            table = step.table(dataset, cls.CONTRACT).set_index(cls.CONTRACT.key[0])
            if not ground_is_ready(step, settings):
                settings = settings.under(settings, ground_failure=None)
            path, measure = step.path_of(dataset), _measure(settings, step)
            AssetShaking(settings, step, path, table, measure, partial(np.ones, len(table)))

    @abstractmethod
    def assets(self, table: pd.DataFrame, strength: float) -> Assets:
        """Return the assets of `table`, which may be a retrofit's rows, changed."""

    def other_curves(self, table: pd.DataFrame) -> tuple[Floats, Floats, str]:
        """Return the medians and betas of `OtherCauses`, and the file where they belong."""
        name, states = self._cause_curves, len(self.states) - 1
        found = curves_by_structure(self.step, name, self.cause_names[1:], table.structure, states)
        return *found, self.step.path_of(name)

    def exposed(self, table: pd.DataFrame, works: Sequence[Retrofit] = ()) -> Assets:
        """Return the assets of `table` under all the causes, as some works leave them."""
        strength = np.prod([work.strength for work in works if "shaking" in work.cause])
        assets = self.assets(table, float(strength))
        if not self.others:
            return assets
        others = self.others.take(self.table.index.get_indexer(table.index))
        for work in works:
            if work.set:
                others = self._with_curves_of(table, others)
        for work in works:
            against = np.isin(self.cause_names[1:], work.cause)
            others = others.after(against, work.strength, work.prevents)
        return assets.meeting(others)

    @cached_property
    def others(self) -> OtherCauses | None:
        """The causes other than shaking that all the assets meet, as they are."""
        if len(self.cause_names) == 1:
            return None
        step, table = self.step, self.table
        earthquakes: Earthquakes = (
            self.hazard.failing(table, self.to_surface())
            if isinstance(self.hazard, SiteCurves)
            else self.hazard.earthquakes
        )
        median, beta, path = self.other_curves(table)
        others = OtherCauses(
            earthquakes.causes, median, beta, np.ones(median.shape[:2]), self.POISSON
        )
        has_curves = np.pad(others.has_curves, ((0, 0), (1, 0)), constant_values=True)

        def describe(chosen: Bools) -> str:
            return named(self.path, table)(chosen)[0][1]

        check_curves(step, earthquakes, np.arange(len(table)), has_curves, path, describe)
        note_overlap(step, earthquakes)
        return others

    def _with_curves_of(self, table: pd.DataFrame, before: OtherCauses) -> OtherCauses:
        """A work must not seem to save a loss, or to add one, because curves are missing."""
        median, beta, _ = self.other_curves(table)
        both = np.isfinite(median[..., 0]) & before.has_curves
        for at in np.flatnonzero((before.acts & ~both).any(axis=0)):
            said = Label(
                "curves_kept",
                "A retrofit leaves {assets} with no curves of their own for {cause}, so they keep "
                "those that they had.",
                assets=list_of(table.index[(before.acts & ~both)[:, at]]),
                cause=term(before.causes[at].name),
            )
            self.step.note("assumption", "curves_kept", said)
        median, beta = np.where(both[..., None], [median, beta], [before.median, before.beta])
        return replace(before, median=median, beta=beta)

    def to_surface(self) -> Floats:
        """Return the factor on PGV from where the assets are shaken to the surface."""
        return np.ones(len(self.table))

    def amplification(self, table: pd.DataFrame) -> Floats:
        return self.hazard.to_surface(table)

    @abstractmethod
    def tables(self, fractile: str, assessed: Assessed, stops: GroupStops | None) -> Tables:
        """Return the table that is particular to this kind."""

    def kinds_charged_once(self) -> Bools:
        """Mark those that a group bears once, for as long as its worst asset stops it."""
        return np.zeros(len(self.consequences), bool)

    def loss_per_day(self) -> Floats:
        """Return the loss while a group is shut, by kind of consequence and perhaps by group."""
        return np.zeros(len(self.consequences))

    @cached_property
    def group_names(self) -> pd.Index:
        return pd.Index(self.group_of_asset.fillna(ALL).unique()).sort_values()

    @property
    def reported(self) -> list[str]:
        """The names of the groups, and last of the total, which alone has assets in no group."""
        return [*self.group_names.drop(ALL, errors="ignore"), ALL]

    @cached_property
    def groups(self) -> Groups:
        names, once = self.group_names, self.kinds_charged_once()
        per_day = np.broadcast_to(self.loss_per_day(), (len(names), len(once)))
        of_asset = names.get_indexer(self.group_of_asset.fillna(ALL))
        return Groups(of_asset, names != ALL, self.units(), once, per_day)

    @property
    def length_m(self) -> Floats:
        return np.asarray(self.table.get("length_m", np.full(len(self.table), np.nan)), float)

    def drawn(
        self, table: pd.DataFrame, assets: Assets, curves: AssetsOnCurves | None = None
    ) -> DrawnAssets:
        """Return some assets under the step's earthquakes, or else under its hazard `curves`."""
        rows, seed = self.table.index.get_indexer(table.index), self.step.study["seed"]
        place: Ints = np.arange(len(table))
        if isinstance(self.hazard, AssetShaking):
            fields, place = self.hazard.fields(table)
        else:
            assert curves
            fields = Fields(return_periods(curves), seed)
        groups, noun = self.groups, str(table.index.name)
        units = Units(
            place,
            groups.units[rows],
            draws.keys(seed, noun, table.index),
            draws.keys(seed, f"{noun} group", self.group_names)[groups.of_asset[rows]],
            assets.measure,
            assets.median,
            assets.beta,
            self._correlation,
        )
        units = with_events(units, assets)
        return DrawnAssets(fields, assets, units, groups, rows, self.FIRST_DAMAGE)

    def subject(self, assets: Assets) -> tuple[Subject, CurvePoints | None]:
        """Return all the assets as a subject, and the hazard curves of annual earthquakes."""
        assert isinstance(self.hazard, AssetShaking)
        earthquakes, workers = self.hazard.earthquakes, self.step.workers
        drawn = self.drawn(self.table, assets)
        subject = Subject(earthquakes, self.reported, partial(drawn.consequence, workers))
        if not earthquakes.annual:
            return subject, None
        integrated = integrate(earthquakes, drawn.guiding_exposure(), workers)
        return replace(subject, guide=Guide.of(integrated)), CurvePoints.of_anchors(integrated)

    def named(self) -> pd.DataFrame:
        """Return each asset's id, what its owner would call it, and where it is if known."""
        table = self.table
        name = (self.group_of_asset.fillna("") + " " + self.table.index).str.strip()
        where = np.where(table.lon.isna(), None, shapely.points(table.lon, table.lat))
        return pd.DataFrame({"asset": table.index, "name": name.array, "geometry": where})

    @cached_property
    def group_of_asset(self) -> pd.Series:
        return self.table[self.GROUPED_BY]

    def units(self) -> Floats:
        """Return how many assets each row stands for."""
        return np.ones(len(self.table))

    def refuse(self, table: pd.DataFrame, invalid: Bools | pd.Series, message: str) -> None:
        if invalid.any():
            raise InputError(Problem(*named(self.path, table)(np.asarray(invalid))[0], message))

    def look_up(self, table: pd.DataFrame, column: str, known: pd.Index, path: str) -> Ints:
        [declared] = self.CONTRACT.only(column)
        spelt = Known(self.step, declared, known, path).column(table[column], self.path)
        found = known.get_indexer(spelt)
        if (found < 0).any():
            first = table[column][found < 0].iloc[0]
            hint = suggest(first, known[:5000]) or f" It has {list_of(known)}."
            self.refuse(
                table, table[column] == first, f"its {column} '{first}' is not in {path}.{hint}"
            )
        return found

    def fragility(
        self, name: str, table: pd.DataFrame, states: int, strength: float
    ) -> pd.DataFrame:
        """Return for each asset `measure`, and by state `median`, `beta` and `capacity`."""
        step = self.step
        curves = _curves(step, name).reindex(
            columns=["structure", "severity", "measure", "median", "beta", "capacity"]
        )
        count = curves.groupby("structure").size()
        curve_counts = count.iloc[self.look_up(table, "structure", count.index, step.path_of(name))]
        if len(odd := curve_counts[curve_counts != states]):
            message = (
                f"'{odd.index[0]}' has {how_many(odd.iloc[0], 'curve')} in '{name}', and this "
                f"step needs {states}."
            )
            raise InputError(step.problem(("fragility",), message))
        used = curves[curves.structure.isin(curve_counts.index)].set_index(
            ["structure", "severity"]
        )
        wide = used.unstack()
        median, beta = wide["median"].to_numpy(float), wide["beta"].to_numpy(float)
        if len(crossing := wide.index[curves_cross(median, beta)]):
            said = Label(
                "curves_cross",
                "The curves of {structures} cross. Where they do, the worse state's is lowered.",
                structures=list_of(crossing),
            )
            step.note("warning", "curves_cross", said)
        in_jma = (wide["measure"].iloc[:, 0] == "jma_intensity").to_numpy()
        amplitude = self.hazard.measure if self.hazard.measure != "depth_m" else "pgv_cm_s"
        median, beta = strengthened(median, beta, in_jma, strength, amplitude)
        for column, values in (("median", median), ("beta", beta)):
            wide[column] = pd.DataFrame(values, wide.index, wide[column].columns)
        return wide.loc[curve_counts.index]
