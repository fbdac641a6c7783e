"""The part of the model closure that fits relief, causes and earthquakes, before the curves are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...data_contracts.roads import closures as contracts
from ...labels import Label, how_many, list_of, phrase, term
from ...models.arrays import Floats, Ints
from ...models.likelihood import NotIdentified
from ...models.roads import terrain_fit, torisawa_2014
from ...models.roads.between_earthquakes import ENOUGH_EARTHQUAKES, OBSERVED
from ...models.roads.closure_terrain import DETAILED_CAUSES, RELIEFS
from ...models.roads.duration_fit import LONGER
from ...models.roads.terrain_fit import Stretches, Terms
from ...steps.step import Step, Tables
from .closure_terrain import TerrainTables, clustering_row, intervals, share_rows
from .observed import durations_of

_TIMES_MIN_RECORDS = 4  # a part with several terms needs more closures than one with two
_PARTS = {
    contracts.CLOSURE_RELIEF: Label("part_relief", "the factors by relief"),
    contracts.CLOSURE_CAUSE_SHARES: Label("part_shares", "the shares of causes"),
    contracts.CLOSURE_CAUSE_DAYS: Label("part_cause_days", "the days by cause"),
    contracts.CLOSURE_CLUSTERING: Label("part_clustering", "the clustering of landslides"),
}
_SCATTER = {
    "rate": Label("part_rate_scatter", "the scatter of the number of closures"),
    "days": Label("part_days_scatter", "the scatter of their days"),
}


@dataclass
class TermFit:
    """Fits the terms in turn. Records and pieces have their `earthquake`, and any `relief`."""

    step: Step
    confidence: float
    min_records: int
    road_share: Floats | None  # by relief, if the model has terrain
    earthquakes: pd.DataFrame = field(default_factory=pd.DataFrame)  # by name, with their terms
    fitted: Tables = field(default_factory=dict)
    closure_share: Floats | None = None
    scatter: list[pd.DataFrame] = field(default_factory=list)

    @property
    def _has_terrain(self) -> bool:
        return self.road_share is not None

    def rates(self, records: pd.DataFrame, pieces: pd.DataFrame) -> pd.Series | float:
        """Fit where roads closed, and return each piece's factor on its class's curve."""
        if self._has_terrain:
            self._attempt(_PARTS[contracts.CLOSURE_CAUSE_SHARES], self._shares, records)
        if pieces.empty or not (self._has_terrain or len(self.earthquakes) > 1):
            return 1.0
        dry = pieces[(pieces.cause == "shaking") & (pieces.length_km > 0)]
        if dry.closed.sum() < self.min_records:  # which the curves' own warning says
            return 1.0
        names, roads, landslides = _stretches(dry)
        part = _PARTS[contracts.CLOSURE_RELIEF]
        if not (self._has_terrain and self._attempt(part, self._enough_relief, roads)):
            regressed = roads._replace(relief=0 * roads.relief)
        else:
            regressed = roads
        try:
            of_relief, of_earthquake, expected = terrain_fit.rate_terms(regressed)
        except NotIdentified as error:
            self._unfitted(part if self._has_terrain else _SCATTER["rate"], error.reason)
            return 1.0
        factor = np.exp(self._between("rate", names, of_earthquake))
        weight = dry.earthquake.map(factor / factor.mean()).astype(float)
        if regressed is roads:
            self._relief(roads, of_relief)
            part = _PARTS[contracts.CLOSURE_CLUSTERING]
            self._attempt(part, self._clustering, roads._replace(closed=landslides), expected)
        if self._has_terrain:
            weight *= self._terrain().completed()[1].factor[_codes(dry.relief, RELIEFS)]
        return weight.reindex(pieces.index, fill_value=1.0)

    def days(self, records: pd.DataFrame) -> pd.Series:
        """Fit how long closures lasted, and return the factor that its earthquake put on each."""
        own = records[(records.cause == "shaking") & (records.days > 0)]
        factor, names = pd.Series(1.0, records.index), sorted(set(own.earthquake))
        cause = _codes(own.detailed_cause, DETAILED_CAUSES)  # −1 if unstated
        ended = (own.bound != LONGER).to_numpy()
        if ended.sum() < self.min_records:  # which the durations' own warning says
            return factor
        band = torisawa_2014.band("shaking", own.level.to_numpy(float))
        groups = (
            _codes(own.earthquake, names),
            pd.factorize(own.road_class, sort=True)[0],
            pd.factorize(np.where(own.level.isna(), -1, band), sort=True)[0],
        )

        def by_cause() -> None:
            of_cause, _ = terrain_fit.days_terms(durations_of(own), *groups, cause)
            is_by = cause[:, None] == np.arange(3)
            self._cause_days(is_by.sum(axis=0), is_by[ended].sum(axis=0), of_cause)

        def by_earthquake() -> None:
            # Without terrain a forecast can't tell the causes, whose mix is then the earthquake's.
            _, terms = terrain_fit.days_terms(durations_of(own), *groups, cause * self._has_terrain)
            shift = self._between("days", names, terms)
            factor[own.index] = np.exp(own.earthquake.map(shift).astype(float))

        if (cause >= 0).any():
            self._attempt(_PARTS[contracts.CLOSURE_CAUSE_DAYS], by_cause)
        if len(names) > 1:
            self._attempt(_SCATTER["days"], by_earthquake)
        return factor

    def tables(self) -> Tables:
        tables = self.fitted
        if self._has_terrain:
            tables = self._terrain().completed()[0]
            self._note_terrain(tables)
        if len(self.earthquakes) > 1:
            tables[contracts.CLOSURE_EARTHQUAKES] = self.earthquakes.reset_index(names="earthquake")
        if self.scatter:
            tables[contracts.CLOSURE_SCATTER] = pd.concat(self.scatter, ignore_index=True)
            self.step.note(
                "assumption",
                "typical_earthquake",
                "The curves and durations are those of a typical one of these earthquakes, and "
                "their intervals leave out the scatter between earthquakes.",
            )
        return tables

    def _terrain(self) -> TerrainTables:
        return TerrainTables(self.fitted, np.asarray(self.road_share), self.closure_share)

    def _attempt(self, part: Label, fit: Callable[..., None], *given: object) -> bool:
        try:
            fit(*given)
        except NotIdentified as error:
            self._unfitted(part, error.reason)
            return False
        return True

    def _unfitted(self, part: Label, reason: Label) -> None:
        message = Label(
            "term_not_fitted", "The records can't give {part}: {reason}.", part=part, reason=reason
        )
        self.step.note("warning", "term_not_fitted", message)

    def _need(self, count: float, which: Label) -> None:
        if count < (least := _TIMES_MIN_RECORDS * self.min_records):
            raise NotIdentified(
                Label(
                    "few_for_term",
                    "it takes {least} closures {which}, four times 'min_records', and there are "
                    "{count:.0f}",
                    least=least,
                    which=which,
                    count=count,
                )
            )

    def _shares(self, records: pd.DataFrame) -> None:
        own = records.dropna(subset=["detailed_cause", "relief"])
        self._need(len(own), Label("with_cause", "with a stated cause"))
        cell = 3 * _codes(own.relief, RELIEFS) + _codes(own.detailed_cause, DETAILED_CAUSES)
        rows = share_rows(np.bincount(cell, minlength=9).reshape(3, 3), self.confidence)
        self.fitted[contracts.CLOSURE_CAUSE_SHARES] = rows.assign(origin="fitted")

    def _enough_relief(self, roads: Stretches) -> None:
        self._need(roads.closed.sum(), Label("on_the_roads", "on the roads"))
        if len(set(roads.relief)) < 2:
            raise NotIdentified(Label("one_relief", "all the road has the same relief"))

    def _relief(self, roads: Stretches, terms: Terms) -> None:
        closed, km = (np.bincount(roads.relief, own, 3) for own in (roads.closed, roads.length_km))
        self.fitted[contracts.CLOSURE_RELIEF] = _ratios(terms, self.confidence).assign(
            relief=RELIEFS, records=closed.round(), exposure_km=km, origin="fitted"
        )
        if few := [term(name) for name in np.compress(closed < self.min_records, RELIEFS).tolist()]:
            message = Label(
                "relief_few_closures",
                "Under {least} closures are on {reliefs} ground, so its factor is weak. One with "
                "no road follows the relief next to it.",
                least=self.min_records,
                reliefs=list_of(few),
            )
            self.step.note("warning", "relief_few_closures", message, caveat="assumed")

    def _clustering(self, roads: Stretches, expected: Floats) -> None:
        self._need(roads.closed.sum(), Label("by_landslide", "by landslide"))
        share = self._terrain().completed()[1].share[roads.relief, 1]
        row = clustering_row(*terrain_fit.clustering(roads, expected * share, self.confidence))
        self.fitted[contracts.CLOSURE_CLUSTERING] = row.assign(
            records=round(roads.closed.sum()), origin="fitted"
        )

    def _cause_days(self, counts: Ints, ended: Ints, terms: Terms) -> None:
        rows = _ratios(terms, self.confidence).reindex(range(3))
        rows = rows.assign(detailed_cause=DETAILED_CAUSES, records=counts, origin="fitted")
        enough = ended >= self.min_records
        if enough[0] and enough[1:].any():
            self.fitted[contracts.CLOSURE_CAUSE_DAYS] = rows[enough]
            self.closure_share = counts / counts.sum()
        if few := rows.detailed_cause[~enough & ((counts > 0) | (rows.index == 0))].tolist():
            raise NotIdentified(
                Label(
                    "few_ended_by_cause",
                    "under {least} ended of those by {causes}",
                    least=self.min_records,
                    causes=list_of(map(term, few)),
                )
            )

    def _between(self, quantity: str, names: list[str], terms: Terms) -> pd.Series:
        """Record the scatter and the earthquakes' terms, and return those shrunk by it."""
        if len(names) < 2:
            return pd.Series(0.0, names)
        log_sd, shrunk = terrain_fit.scatter(terms, self.confidence)
        row = intervals("log_sd", log_sd).assign(quantity=quantity, earthquakes=len(names))
        self.scatter.append(row)
        centred = terms.combined(np.eye(len(names)) - 1 / len(names))
        ratios = intervals(f"{quantity}_ratio", centred.ratios(self.confidence))
        self.earthquakes = self.earthquakes.join(ratios.set_axis(names))
        if len(names) < ENOUGH_EARTHQUAKES:
            message = Label(
                "few_earthquakes",
                "{count} give only a rough value for {part}. The forecast of a real earthquake "
                "takes the built-in one, if that is larger.",
                count=how_many(len(names), "earthquake"),
                part=_SCATTER[quantity],
            )
            self.step.note("warning", "few_earthquakes", message, caveat="assumed")
        return pd.Series(shrunk, names)

    def _note_terrain(self, tables: Tables) -> None:
        if parts := [_PARTS[t] for t, rows in tables.items() if (rows.origin != "fitted").all()]:
            message = Label(
                "built_in_terrain",
                "These are built in: {parts}. They rest on {earthquakes} alone, whose records "
                "name no closure by liquefaction, and so are rough.",
                parts=list_of(parts),
                earthquakes=list_of(phrase(each.name) for each in OBSERVED),
            )
            self.step.note("assumption", "built_in_terrain", message, caveat="assumed")
        flat, hill, mountain = tables[contracts.CLOSURE_RELIEF].road_share
        message = Label(
            "relief_shares",
            "The factors by relief average 1 on road that is {flat:.0%} flat, {hill:.0%} hill and "
            "{mountain:.0%} mountain, as Torisawa's is taken to be ('relief_shares').",
            flat=flat,
            hill=hill,
            mountain=mountain,
        )
        self.step.note("assumption", "relief_shares", message)


def _ratios(terms: Terms, confidence: float) -> pd.DataFrame:
    """The first is what the others are measured against, and so has no interval."""
    rows = terms.ratios(confidence)
    rows[0, 1:] = np.nan
    return intervals("ratio", rows)


def _codes(values: pd.Series, names: Sequence[str]) -> Ints:
    return pd.Index(names).get_indexer(pd.Index(values))


def _stretches(dry: pd.DataFrame) -> tuple[list[str], Stretches, Floats]:
    """Pool the pieces that are alike. Return the earthquakes, the road, and its landslides."""
    names = sorted(set(dry.earthquake))
    x, y = terrain_fit.squares(dry.lon.to_numpy(), dry.lat.to_numpy())
    alike = dry[["length_km", "closed", "landslides"]].assign(
        earthquake=_codes(dry.earthquake, names),
        road_class=pd.factorize(dry.road_class.astype("str"), sort=True)[0],
        relief=_codes(dry.relief, RELIEFS).clip(min=0),
        intensity=dry.jma_intensity.round(2),
        x=x,
        y=y,
    )
    pooled = alike.groupby(list(Stretches._fields[:-2]), as_index=False).sum()
    roads = Stretches._make(pooled[name].to_numpy() for name in Stretches._fields)
    return names, roads, pooled.landslides.to_numpy(float)
