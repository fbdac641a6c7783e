"""Bridges with curves of their own: those that the roads mark, and those of an inventory."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.columns import STRUCTURE
from ...data_contracts.curves import MEASURE_OF
from ...data_contracts.fragility import FRAGILITY_CURVES
from ...data_contracts.roads.network import BRIDGES
from ...labels import Label, how_many, list_of
from ...models.arrays import Bools, Floats, Ints
from ...models.hazard.levels import PGV_CM_S
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES
from ...models.risk.damage import ln_levels, reached
from ...models.risk.earthquakes import Earthquakes
from ...models.roads.causes import Work
from ...models.roads.failure_modes import CAUSE_NAMES
from ...models.roads.topology import runs_of
from ...models.works.retrofit import strengthened
from ...problems import InputError, Problem, raise_if_any, suggest, suggest_or_list
from ...steps.joins import Known
from ...steps.step import Step
from ..fragility.fragility_curves import other_curves_of
from ..risk.causes import check_curves, note_overlap
from .closure_model import can_wash_out
from .kinds import RoadRecovery
from .matching import Matcher, Matching
from .names import told_apart

_FURTHER_M = 30.0  # that a point goes, to reach a link that is marked as a bridge
_COLUMNS = ["bridge", "name", "structure", "link", "lon", "lat", "length_m", "moved_m"]
_NONE = pd.DataFrame(columns=_COLUMNS).astype({"link": int})


@dataclass(frozen=True)
class BridgeCurves:
    """Fragility curves with times of repair, mildest state first, and the file that has them."""

    table: pd.DataFrame
    path: str

    def structure(self, step: Step, name: str, key: tuple[str, ...]) -> str:
        """Return a structure that the study names, as the curves spell it."""
        known = self.table.structure.unique()
        found = Known(step, STRUCTURE, self.table.structure, self.path).name(name, key)
        if found not in known:
            hint = suggest_or_list(found, known)
            raise InputError(step.problem(key, f"{self.path} has no '{found}'.{hint}"))
        return found

    def spelt(self, step: Step, bridges: pd.DataFrame, path: str) -> pd.DataFrame:
        """Return the bridges of a file, with their structures as the curves spell them."""
        known = self.table.structure
        structure = Known(step, STRUCTURE, known, self.path).column(bridges.structure, path)
        unknown = bridges["name"][structure.notna() & ~structure.isin(known)].groupby(structure)
        raise_if_any(
            [
                Problem(path, list_of(names), f"{self.path} has no '{one}'.{suggest(one, known)}")
                for one, names in unknown
            ]
        )
        return bridges.assign(structure=structure)[_COLUMNS]

    def of_cause(self, cause: str) -> pd.DataFrame:
        return self.table[
            self.table.measure.isin(
                [MEASURE_OF.get(cause), *SHAKING_MEASURES * (cause == "shaking")]
            )
        ]

    def closing_states(
        self, structure: str, cause: str, work: Work
    ) -> tuple[Floats, Floats, Floats]:
        states = self.of_cause(cause)
        return closing_states(states[states.structure == structure], work)

    def check(self) -> None:
        refuse_untimed(self.table, self.path, "a bridge's")
        measures = [*SHAKING_MEASURES, *dict.fromkeys(MEASURE_OF.values())]
        if (faulty := ~self.table.measure.isin(measures)).any():
            names = list_of(self.table.structure[faulty].unique())
            message = f"its measure must be one of {list_of(measures)}."
            raise InputError(Problem(self.path, names, message))


def refuse_untimed(curves: pd.DataFrame, path: str, whose: str) -> None:
    if (faulty := curves.days_median.isna()).any():
        message = f"{whose} curves need days_median and days_beta."
        raise InputError(Problem(path, list_of(curves.structure[faulty].unique()), message))


def closing_states(states: pd.DataFrame, work: Work) -> tuple[Floats, Floats, Floats]:
    """Return those of a structure's states that close it, as `Closures.of_structures` takes them.

    They are of one cause, mildest first. Displacement and depth are read on the levels of PGV.
    """
    median, beta, days, days_beta = (
        states[name].to_numpy(float) for name in ("median", "beta", "days_median", "days_beta")
    )
    measure = next(iter(states.measure), "")
    ln = ln_levels(measure) if measure in SHAKING_MEASURES else np.log(PGV_CM_S)
    in_jma = (states.measure == "jma_intensity").to_numpy()
    stronger = strengthened(median[:, None], beta[:, None], in_jma, work.strength, "pgv_cm_s")
    exactly = -np.diff(reached(ln, *map(np.ravel, stronger)), axis=0, append=0) * work.exposed
    closing = np.flatnonzero(days > 0)[::-1]
    return exactly[closing], np.log(days[closing]), days_beta[closing]


@dataclass(frozen=True)
class PlacedBridges:
    table: pd.DataFrame  # those on the roads
    off: pd.DataFrame  # those far from any
    share: Floats  # by link, how much of it is bridge
    span: Ints  # by link, as from `_spans`
    curves: BridgeCurves

    @property
    def measure(self) -> str:
        curves = self.curves.of_cause("shaking")
        measures = curves.measure[curves.structure.isin(self.table.structure)].unique()
        return str(measures[0]) if len(measures) == 1 else "pgv_cm_s"

    def exposed(
        self, step: Step, links: pd.DataFrame, earthquakes: Earthquakes, place: Ints
    ) -> pd.DataFrame:
        """Return by bridge whether each cause meets its curves, and name those that lack them."""
        found = pd.DataFrame(False, self.table.index, list(CAUSE_NAMES)).assign(shaking=True)
        if not len(place):
            return found
        causes = earthquakes.cause_names
        has = pd.DataFrame(
            {c: self.table.structure.isin(self.curves.of_cause(c).structure) for c in causes}
        )
        for cause in earthquakes.causes:
            found[cause.name] = cause.acts[place] & has[cause.name]
        if "tsunami" in causes:  # a marked bridge's own washout comes first, and has its own note
            found["tsunami"] &= self.with_depth_curves(links)[self.table.link]
            has["tsunami"] |= can_wash_out(links).to_numpy(bool)[self.table.link]

        def describe(chosen: Bools) -> str:
            names = self.table["name"][chosen[:-1]]
            count = how_many(len(names), "bridge")
            return Label(
                "counted_bridges", "{count} ({names})", count=count, names=list_of(names, 8)
            )

        # The road has curves for every cause, so bridges that all lack them are no error.
        with_road = np.append(place, place[0]), np.vstack([has, np.ones(len(causes), bool)])
        check_curves(step, earthquakes, *with_road, self.curves.path, describe)
        note_overlap(step, earthquakes)
        return found

    def with_depth_curves(self, links: pd.DataFrame) -> Bools:
        """Return by link whether it has a bridge that a tsunami closes by its curves in depth_m."""
        if self.table.empty:
            return np.zeros(len(links), bool)
        link = self.table.link[self.table.structure.isin(self.curves.of_cause("tsunami").structure)]
        found = links.index.isin(link) | ((self.span >= 0) & np.isin(self.span, self.span[link]))
        return found & links.washout_median_m.isna().to_numpy()


def read_bridges(settings: RoadRecovery, step: Step, links: pd.DataFrame) -> PlacedBridges:
    span = _spans(links)
    if not settings.bridge_curves:
        if count := links.bridge_structure.count():
            said = Label(
                "no_bridge_curves",
                "{count} with a bridge_structure, but no 'bridge_curves'.",
                count=how_many(count, "link"),
            )
            step.note("warning", "bridges_as_road", said, count, caveat="left_out")
        return PlacedBridges(
            _NONE, _NONE, np.zeros(len(links)), span, BridgeCurves(pd.DataFrame(), "")
        )
    shaken = step.table(settings.bridge_curves, FRAGILITY_CURVES).query("measure != 'depth_m'")
    states = pd.concat([shaken, other_curves_of(step, settings.bridge_curves)]).sort_values("state")
    curves, default = BridgeCurves(states, step.path_of(settings.bridge_curves)), None
    if settings.bridge_structure:
        default = curves.structure(step, settings.bridge_structure, ("bridge_structure",))
    marked = curves.spelt(step, _marked(links, span), step.path_of(settings.roads))
    listed = off = _NONE
    if settings.bridges:
        listed, off = _listed(step, settings.bridges, links, span, curves, settings.bridge_within_m)
    spans = span[listed.link]
    alone = listed.groupby(spans).link.transform("size") == 1
    of_span = marked.set_index(span[marked.link]).reindex(spans).set_axis(listed.index)
    listed = listed.fillna(
        {"structure": of_span.structure, "length_m": of_span.length_m.where(alone)}
    )
    marked = marked[~np.isin(span[marked.link], spans)]
    if default:
        marked, listed = (_defaulted(step, rows, default) for rows in (marked, listed))
        off = off.fillna({"structure": default})
    if len(bare := pd.concat([listed, off]).query("structure.isna()")):
        message = "it has no structure. Give one, or the step a 'bridge_structure'."
        raise InputError(
            Problem(step.path_of(str(settings.bridges)), list_of(bare.bridge), message)
        )
    if len(bare := marked[marked.structure.isna()]):
        said = Label(
            "bridges_as_road",
            "{count} with no structure, taken as ordinary road: {bridges}. "
            "'bridge_structure' would give them curves.",
            count=how_many(len(bare), "bridge"),
            bridges=list_of(bare["name"].unique()),
        )
        step.note("warning", "bridges_as_road", said, len(bare), caveat="left_out")
    table = pd.concat([listed, marked.dropna(subset="structure")], ignore_index=True)
    if table.empty:
        message = (
            "no bridge takes them. Mark bridges in the roads and give 'bridge_structure', or "
            "give 'bridges' that are near the roads."
        )
        raise InputError(step.problem(("bridge_curves",), message))
    table = table.astype({"link": int, "length_m": float, "lon": float, "lat": float})
    curves.check()
    own_km = np.bincount(table.link, table.length_m.fillna(0), len(links)) / 1000
    share = (own_km / links.length_km.to_numpy().clip(min=1e-9)).clip(max=1)
    share[(span >= 0) & np.isin(span, span[table.link])] = 1
    return PlacedBridges(table, off, share, span, curves)


def _defaulted(step: Step, bridges: pd.DataFrame, structure: str) -> pd.DataFrame:
    if count := bridges.structure.isna().sum():
        message = Label(
            "bridge_structure",
            "{count} with no structure, taken as {structure}.",
            count=how_many(count, "bridge"),
            structure=structure,
        )
        step.note("assumption", "bridge_structure", message, count, caveat="assumed")
    return bridges.fillna({"structure": structure})


def _marked(links: pd.DataFrame, span: Ints) -> pd.DataFrame:
    """Return the bridges that the roads mark, each at the middle of its longest link."""
    links = links.assign(span=span, link=np.arange(len(span)))
    links = links[links.span >= 0].sort_values("length_km", ascending=False, kind="stable")
    spans, rows = links.groupby("span"), links.drop_duplicates("span").set_index("span")
    middle = shapely.line_interpolate_point(rows["geometry"].to_numpy(), 0.5, normalized=True)
    rows = rows.assign(
        bridge=rows.link_id,
        structure=spans.bridge_structure.first(),
        length_m=1000 * spans.length_km.sum(),
        lon=shapely.get_x(middle),
        lat=shapely.get_y(middle),
        moved_m=0.0,
    )
    # One with no name of its own is known by where it is.
    rows["name"] = rows["name"].where(
        rows.bridge_name.notna(), rows.stretch + " [" + rows.link_id + "]"
    )
    return rows.sort_values("link")


def _listed(
    step: Step, dataset: str, links: pd.DataFrame, span: Ints, curves: BridgeCurves, reach_m: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the bridges of an inventory that are on the roads, and those that are not."""
    rows = step.table(dataset, BRIDGES).sort_values(["bridge", "lon", "lat"])
    rows["bridge"] = told_apart(rows.bridge)
    tunnels = links.tunnel.fillna(False).to_numpy(bool)
    merit = 2.0 * (span >= 0) + (links.level.fillna(0) > 0).to_numpy(bool)
    search = Matching(reach_m, _FURTHER_M, merit, tunnels & (span < 0))
    matcher = Matcher(links, rows.assign(bridge_name=rows.bridge), search)
    on = matcher.points()
    matcher.record(step, "bridge", rows.bridge, on)
    on = on.set_axis(rows.index)
    road = pd.Series(links.road.array[on.link], rows.index).where(on.found)
    name = (road + " (" + rows.bridge + ")").fillna(rows.bridge)
    rows = rows.assign(link=on.link, moved_m=on.moved_m, name=name)
    rows = curves.spelt(step, rows, step.path_of(dataset))
    off = rows[~on.found]
    if len(off):
        far = [f"{row.bridge} ({row.moved_m:,.0f} m)" for row in off.itertuples()]
        message = Label(
            "bridges_off_network",
            "{count} far from any road that it could carry ('bridge_within_m' is "
            "{metres:g}), so the risk there is not known: {bridges}.",
            count=how_many(len(far), "bridge"),
            metres=reach_m,
            bridges=list_of(far, 12),
        )
        step.note("warning", "bridges_off_network", message, len(far), caveat="left_out")
    return rows[on.found], off


def is_bridge(links: pd.DataFrame) -> Bools:
    return (links.bridge.fillna(False) | links.bridge_structure.notna()).to_numpy(bool)


def _spans(links: pd.DataFrame) -> np.ndarray:
    """Return by link a number for each unbroken run of bridge, and −1 on the ground."""
    marked = is_bridge(links)
    kind = links.groupby(["bridge_name", "bridge_structure"], dropna=False).ngroup().to_numpy()
    ends = links[["from_node", "to_node"]].to_numpy(int).T
    return np.where(marked, runs_of(ends[0], ends[1], (kind + 1) * marked, np.zeros(0, int)), -1)
