"""Bridges with curves of their own: those that the roads mark, and those of an inventory."""

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.columns import STRUCTURE
from ...data_contracts.fragility import FRAGILITY_CURVES
from ...data_contracts.roads.network import BRIDGES
from ...labels import Label, how_many, list_of
from ...models.arrays import Bools, Floats
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES
from ...models.risk.damage import ln_levels, reached
from ...models.roads.topology import runs_of
from ...problems import InputError, Problem, listing, raise_if_any, suggest, suggest_or_list
from ...steps.joins import Known
from ...steps.step import Step
from .kinds import RoadRecovery
from .matching import Matcher, Matching
from .names import told_apart

_FURTHER_M = 30.0  # that a point goes, to reach a link that is marked as a bridge
_COLUMNS = ["bridge", "name", "structure", "link", "lon", "lat", "length_m", "moved_m"]


class PlacedBridges:
    """`table` has those on roads, and `off` the rest. `share` is by link: how much is bridge."""

    def __init__(self, settings: RoadRecovery, step: Step, links: pd.DataFrame) -> None:
        self._settings, self._step, self._links = settings, step, links
        self.table = self.off = pd.DataFrame(columns=_COLUMNS).astype({"link": int})
        self.share, self.span = np.zeros(len(links)), _spans(links)
        if not settings.bridge_curves:
            if count := links.bridge_structure.count():
                said = Label(
                    "no_bridge_curves",
                    "{count} with a bridge_structure, but no 'bridge_curves'.",
                    count=how_many(count, "link"),
                )
                step.note("warning", "bridges_as_road", said, count, caveat="left_out")
            return
        self._path = step.path_of(settings.bridge_curves)
        self._curves = step.table(settings.bridge_curves, FRAGILITY_CURVES).sort_values("state")
        self._known = Known(step, STRUCTURE, self._curves.structure, self._path)
        self._default = settings.bridge_structure and self.structure(
            settings.bridge_structure, ("bridge_structure",)
        )
        marked, listed = self._marked(), self._listed()
        spans = self.span[listed.link]
        alone = listed.groupby(spans).link.transform("size") == 1
        of_span = marked.set_index(self.span[marked.link]).reindex(spans).set_axis(listed.index)
        listed = listed.fillna(
            {"structure": of_span.structure, "length_m": of_span.length_m.where(alone)}
        )
        marked = marked[~np.isin(self.span[marked.link], spans)]
        if self._default:
            marked, listed = (self._defaulted(rows) for rows in (marked, listed))
            self.off = self.off.fillna({"structure": self._default})
        if len(bare := pd.concat([listed, self.off]).query("structure.isna()")):
            message = "it has no structure. Give one, or the step a 'bridge_structure'."
            raise InputError(
                Problem(step.path_of(str(settings.bridges)), listing(bare.bridge), message)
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
        self.table = table.astype({"link": int, "length_m": float, "lon": float, "lat": float})
        self._check_curves()
        own_km = np.bincount(self.table.link, self.table.length_m.fillna(0), len(links)) / 1000
        self.share = (own_km / links.length_km.to_numpy().clip(min=1e-9)).clip(max=1)
        self.share[(self.span >= 0) & np.isin(self.span, self.span[self.table.link])] = 1

    def structure(self, name: str, key: tuple[str, ...]) -> str:
        """As the curves spell it."""
        found, known = self._known.name(name, key), self._curves.structure.unique()
        if found not in known:
            hint = suggest_or_list(found, known)
            raise InputError(self._step.problem(key, f"{self._path} has no '{found}'.{hint}"))
        return found

    @property
    def measure(self) -> str:
        measures = self._curves.measure[self._curves.structure.isin(self.table.structure)].unique()
        return str(measures[0]) if len(measures) == 1 else "pgv_cm_s"

    def laws(self, structure: str, strength: float = 1) -> tuple[Floats, Floats, Floats]:
        """As `Closures.of_bridges` takes them."""
        states = self._curves[self._curves.structure == structure]
        median, beta, days, days_beta = (
            states[name].to_numpy(float) for name in ("median", "beta", "days_median", "days_beta")
        )
        chance = reached(ln_levels(states.measure.iloc[0]), strength * median, beta)
        exactly = -np.diff(chance, axis=0, append=0)
        closing = np.flatnonzero(days > 0)[::-1]
        return exactly[closing], np.log(days[closing]), days_beta[closing]

    def _check_curves(self) -> None:
        curves = self._curves
        for faulty, message in (
            (curves.days_median.isna(), "a bridge's curves need days_median and days_beta."),
            (
                ~curves.measure.isin(SHAKING_MEASURES),
                f"its measure must be one of {listing(SHAKING_MEASURES)}.",
            ),
        ):
            if faulty.any():
                raise InputError(
                    Problem(self._path, listing(curves.structure[faulty].unique()), message)
                )

    def _defaulted(self, bridges: pd.DataFrame) -> pd.DataFrame:
        if count := bridges.structure.isna().sum():
            message = Label(
                "bridge_structure",
                "{count} with no structure, taken as {structure}.",
                count=how_many(count, "bridge"),
                structure=self._default,
            )
            self._step.note("assumption", "bridge_structure", message, count, caveat="assumed")
        return bridges.fillna({"structure": self._default})

    def _spelt(self, bridges: pd.DataFrame, path: str) -> pd.DataFrame:
        structure, known = self._known.column(bridges.structure, path), self._curves.structure
        unknown = bridges["name"][structure.notna() & ~structure.isin(known)].groupby(structure)
        raise_if_any(
            [
                Problem(path, listing(names), f"{self._path} has no '{one}'.{suggest(one, known)}")
                for one, names in unknown
            ]
        )
        return bridges.assign(structure=structure)[_COLUMNS]

    def _marked(self) -> pd.DataFrame:
        """Each stands at the middle of its longest link."""
        links = self._links.assign(span=self.span, link=np.arange(len(self.span)))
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
        return self._spelt(rows.sort_values("link"), self._step.path_of(self._settings.roads))

    def _listed(self) -> pd.DataFrame:
        settings, step, links = self._settings, self._step, self._links
        if not settings.bridges:
            return self.table
        rows = step.table(settings.bridges, BRIDGES).sort_values(["bridge", "lon", "lat"])
        rows["bridge"] = told_apart(rows.bridge)
        reach_m, tunnels = settings.bridge_within_m, links.tunnel.fillna(False).to_numpy(bool)
        merit = 2.0 * (self.span >= 0) + (links.level.fillna(0) > 0).to_numpy(bool)
        search = Matching(reach_m, _FURTHER_M, merit, tunnels & (self.span < 0))
        matcher = Matcher(links, rows.assign(bridge_name=rows.bridge), search)
        on = matcher.points()
        matcher.record(step, "bridge", rows.bridge, on)
        on = on.set_axis(rows.index)
        road = pd.Series(links.road.array[on.link], rows.index).where(on.found)
        name = (road + " (" + rows.bridge + ")").fillna(rows.bridge)
        rows = rows.assign(link=on.link, moved_m=on.moved_m, name=name)
        rows = self._spelt(rows, step.path_of(settings.bridges))
        self.off = rows[~on.found]
        if len(self.off):
            far = [f"{row.bridge} ({row.moved_m:,.0f} m)" for row in self.off.itertuples()]
            message = Label(
                "bridges_off_network",
                "{count} far from any road that it could carry ('bridge_within_m' is "
                "{metres:g}), so the risk there is not known: {bridges}.",
                count=how_many(len(far), "bridge"),
                metres=reach_m,
                bridges=list_of(far, 12),
            )
            step.note("warning", "bridges_off_network", message, len(far), caveat="left_out")
        return rows[on.found]


def is_bridge(links: pd.DataFrame) -> Bools:
    return (links.bridge.fillna(False) | links.bridge_structure.notna()).to_numpy(bool)


def _spans(links: pd.DataFrame) -> np.ndarray:
    """By link, a number for each unbroken run of bridge, and −1 on the ground."""
    marked = is_bridge(links)
    sort = links.groupby(["bridge_name", "bridge_structure"], dropna=False).ngroup().to_numpy()
    ends = links[["from_node", "to_node"]].to_numpy(int).T
    return np.where(marked, runs_of(ends[0], ends[1], (sort + 1) * marked, np.zeros(0, int)), -1)
