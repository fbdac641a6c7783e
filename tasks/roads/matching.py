"""Which road a thing is on. Places, hubs, bridges and closures all join the network here."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.names import folded
from ...labels import Label, how_many, list_of, phrase
from ...models.arrays import Bools, Floats
from ...models.geometry.earth import cartesian_km
from ...models.geometry.grid import cut_by_lattices
from ...models.geometry.snapping import Snapper
from ...models.roads.closure_fit import PIECE_KM
from ...steps.step import Step
from .names import Likeness, is_expressway, listed_in, name_of, node_places, roads_named

_ON_IT_M = 15.0  # about a road's width
_BESIDE_M = 100.0  # farther off, only a name makes a match sure
_FIRST_LOOK_M = 350.0  # beyond the nearest road, which settles most things
_MEDIAN_STRIP_M = 60.0  # the widest, between the sides of a dual carriageway
_CLOSURE_FURTHER_M = 30.0
_MET_M = 60.0  # a line that runs no further along a link has only met it
_OVERRUN_SHARE, _LONGEST_OVERRUN_M = 0.2, 1000.0  # of a line, at one of its ends
_SAID = ["road_name", "road_number", "road_class", "road_class_as_written", "bridge_name"]


@dataclass(frozen=True)
class Matching:
    """How one kind of thing chooses its road. The arrays are by link."""

    within_m: float
    further_m: float  # that it goes beyond the nearest road that could be its own, for more merit
    merit: Floats
    barred: Bools | None = None  # it is never on these
    enters: bool = False  # it stands beside its road, and so can't use an expressway
    of_its_class: bool = False  # it is only on a road of its own class


class Matcher:
    """Things are rows with lon and lat, and perhaps the name, number, class and level of a road.

    A road of the thing's name or number comes first, and then one of which nothing says that it is
    another. Among those that are about as near, its class and level decide, and then `merit`.
    """

    def __init__(self, links: pd.DataFrame, things: pd.DataFrame, search: Matching) -> None:
        self._links, self._search = links, search
        self._snapper = Snapper(links["geometry"].to_numpy())
        said = things.reindex(columns=_SAID).astype("str").reset_index(drop=True)
        self._things = said.assign(
            lon=things.lon.to_numpy(float),
            lat=things.lat.to_numpy(float),
            level=things.reindex(columns=["road_level"]).to_numpy(float, na_value=np.nan),
            expressway=is_expressway(said.road_name, said.road_class, said.road_class_as_written),
        )
        self._own_name, self._own_names = roads_named(said)
        self._is_named = np.array(list(map(bool, self._own_names)), bool)[self._own_name]
        self._link_name, self._link_names = roads_named(links)

    def points(self) -> pd.DataFrame:
        """By thing: its `link`, its `foot` on that, `moved_m`, `found` and `doubt`.

        One that is not found has the nearest link of all.
        """
        chosen = self._chosen(self._things.assign(thing=self._things.index))
        return chosen.assign(moved_m=chosen.gap_m)

    def along(self, shapes: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
        """As `points`, for things that may be drawn as lines; and each `thing` and `link` it is on.

        A line is on the links that it runs along. A dual carriageway's other side goes with them.
        """
        things = self._things.assign(thing=self._things.index, length_m=0.0)
        lines = np.flatnonzero(shapely.length(shapes) > 0)
        cut = cut_by_lattices(shapes[lines], [], PIECE_KM)
        pieces = pd.DataFrame({"thing": lines[cut.owner], "lon": cut.lon, "lat": cut.lat})
        pieces["length_m"] = 1000 * cut.length_km
        pieces = pieces[pieces.groupby("thing").length_m.transform("sum") > _MET_M]
        spots = pd.concat([things[~things.thing.isin(pieces.thing)], pieces], ignore_index=True)
        chosen = self._chosen(spots).assign(length_m=spots.length_m)
        on, overrun_m = self._run_along(chosen)
        sides = on.assign(other_side=False), self._other_sides(on).assign(other_side=True)
        # A line is in doubt if most of it is, and a stray piece of it is no reason.
        doubt = on.groupby("thing").doubt.mean() > 0.5
        rows = pd.concat([on, chosen.assign(found=False)])
        rows = rows.sort_values(["found", "gap_m"], ascending=[False, True], kind="stable")
        rows = rows.drop_duplicates("thing").set_index("thing").sort_index()
        rows = rows.assign(
            moved_m=rows.gap_m,
            overrun_m=overrun_m,
            doubt=doubt.reindex(rows.index, fill_value=False),
        )
        pairs = pd.concat(sides)[["thing", "link", "other_side"]]
        return rows, pairs.drop_duplicates(["thing", "link"])

    def record(self, step: Step, noun: str, names: pd.Series, rows: pd.DataFrame) -> None:
        """Names the matches that are in doubt, and the things that passed over every road near."""

        def listed(which: pd.Series) -> Label:
            roads = name_of(self._links.iloc[rows.link[which]])
            parts = zip(names.array[which.to_numpy()], rows.moved_m[which], roads, strict=True)
            return list_of(
                Label(
                    "gap_to_road",
                    "{name}, {metres:,.0f} m from {road}",
                    name=name,
                    metres=metres,
                    road=road,
                )
                for name, metres, road in parts
            )

        if count := (doubtful := rows.found & rows.doubt).sum():
            said = Label(
                "road_in_doubt",
                "The road of {count} is in doubt: {things}. A 'road_name' "
                "or 'road_number' as the roads have it, or a truer place, settles it.",
                count=how_many(count, noun),
                noun=phrase(noun),
                things=listed(doubtful),
            )
            step.note("warning", "road_in_doubt", said, count, caveat="assumed")
        if count := (passed := ~rows.found & (rows.moved_m <= self._search.within_m)).sum():
            said = Label(
                "not_its_road",
                "{count} not joined to the road nearby, which is another, runs across it, or "
                "can't be entered there: {things}. If it is the right one, give its 'road_name'.",
                count=how_many(count, noun),
                noun=phrase(noun),
                things=listed(passed),
            )
            step.note("warning", "not_its_road", said, count)

    def _chosen(self, spots: pd.DataFrame) -> pd.DataFrame:
        """A row for each spot, which has a place and a `thing`."""
        spots = spots[["thing", "lon", "lat"]].reset_index(drop=True)
        rows = self._best(spots, _FIRST_LOOK_M)
        is_named = self._is_named[spots.thing]
        unsettled = ~rows.found | (rows.likeness > np.where(is_named, 0, Likeness.UNKNOWN))
        unsettled |= rows.passed_m + self._search.further_m > _FIRST_LOOK_M
        if unsettled.any():
            rows = pd.concat([rows[~unsettled], self._best(spots[unsettled], np.inf)]).sort_index()
        feet = self._snapper.feet(spots.lon.to_numpy(), spots.lat.to_numpy(), rows.link.to_numpy())
        return rows.join(spots.thing).assign(
            foot=feet.point, gap_m=feet.gap_m, along_m=feet.along_m, heading=feet.heading
        )

    def _best(self, spots: pd.DataFrame, look_m: float) -> pd.DataFrame:
        search, places = self._search, (spots.lon.to_numpy(), spots.lat.to_numpy())
        spot, link, gap_m = self._snapper.pairs(*places, search.within_m, look_m)
        pairs = self._judged(spots.thing.to_numpy()[spot], link, gap_m)
        pairs = pairs.assign(
            spot=spots.index[spot], link=link, gap_m=gap_m, lon=places[0][spot], lat=places[1][spot]
        )
        pairs["nearest_m"] = pairs.groupby("spot").gap_m.transform("min")
        pairs = pairs[pairs.likeness == pairs.groupby("spot").likeness.transform("min")]
        pairs = pairs.assign(found=pairs.likeness < Likeness.OTHER)
        further_m = pairs.gap_m - pairs.groupby("spot").gap_m.transform("min")
        pairs = pairs[further_m <= search.further_m * pairs.found]
        pairs = pairs.assign(merit=-search.merit[pairs.link])
        pairs = pairs.sort_values(["spot", "unlike", "merit"], kind="stable")
        best = pairs.drop_duplicates("spot").set_index("spot")
        best["passed_m"] = best.gap_m - best.nearest_m
        unsure = (best.likeness == Likeness.UNLIKE) | ((best.unlike > 0) & (best.gap_m > _ON_IT_M))
        if not search.enters:
            unsure |= (best.gap_m > _BESIDE_M) | best.index.isin(self._with_rivals(pairs, best))
        # Its nearest road may lead nowhere for good reason, such as a locked gate.
        went_far = best.gap_m - pairs.groupby("spot").gap_m.min() > _BESIDE_M
        return best.assign(doubt=(unsure & (best.likeness != Likeness.SAME)) | went_far)

    def _judged(self, thing: np.ndarray, link: np.ndarray, gap_m: Floats) -> pd.DataFrame:
        """By pair: `likeness`, which is OTHER if the thing can't be on that link; and in how many
        of class and level they are `unlike`."""
        search, things, links = self._search, self._things, self._links
        pair, codes = pd.factorize(self._own_name[thing] + 1j * self._link_name[link])
        likeness = np.array(
            [self._own_names[int(c.real)].likeness(self._link_names[int(c.imag)]) for c in codes]
        )[pair]

        def compared(column: str) -> tuple[Bools, Bools]:
            """Whether the two agree, and whether they differ. With one missing, neither."""
            both = pd.concat([things[column], links[column].astype(things[column].dtype)])
            if column == "bridge_name":
                both = both.map(folded, na_action="ignore")
            code = pd.factorize(both)[0]
            own, its = code[thing], code[len(things) + link]
            return (own == its) & (own >= 0), (own != its) & (own >= 0) & (its >= 0)

        # Bridges' names recur, so one counts only close by.
        likeness[compared("bridge_name")[0] & (gap_m <= _BESIDE_M)] = Likeness.SAME
        is_expressway = links.expressway.fillna(False).to_numpy(bool)[link]
        alike_in_type, other_type = compared("expressway")
        other_class, unproven = compared("road_class")[1], likeness != Likeness.SAME
        level = links.level.astype(float).fillna(_usual_level(links)).to_numpy()[link]
        other_level = np.abs(things.level.to_numpy()[thing] - level) > 0
        # An expressway's name in law is often not that on its signs.
        aliased = (gap_m <= _ON_IT_M) | (alike_in_type & is_expressway)
        barred = (unproven & other_type) | ((likeness == Likeness.UNLIKE) & ~aliased)
        barred |= (gap_m > search.within_m) | (unproven & other_class & search.of_its_class)
        # A list that gives every row one class may only have been told to.
        if things.road_class.nunique() > 1 or (things.road_class == "municipal").any():
            barred |= unproven & other_class & (gap_m > _ON_IT_M)
        # Where roads have names, a thing far from any of its own name is on one that they lack.
        if any(self._link_names) and not search.enters:
            barred |= self._is_named[thing] & unproven & (gap_m > _BESIDE_M)
        if search.barred is not None:
            barred |= search.barred[link]
        if search.enters and not links.expressway.fillna(False).all():
            # It is a last resort, for one that stands on it.
            likeness[unproven & is_expressway] = Likeness.UNLIKE
            barred |= unproven & is_expressway & (gap_m > _ON_IT_M)
        likeness[barred] = Likeness.OTHER
        return pd.DataFrame({"likeness": likeness, "unlike": 1 * other_class + other_level})

    def _with_rivals(self, pairs: pd.DataFrame, best: pd.DataFrame) -> pd.Series:
        """The spots at which another road is as good a match, and doesn't meet theirs there."""
        own = best.loc[pairs.spot].set_axis(pairs.index)
        ends = self._links[["from_node", "to_node"]].to_numpy(int)
        is_shared = (ends[pairs.link, :, None] == ends[own.link, None]).any(axis=2)
        tips_km = cartesian_km(*node_places(self._links).T)[ends[pairs.link]]
        spot_km = cartesian_km(pairs.lon.to_numpy(), pairs.lat.to_numpy())
        tip_m = 1000 * np.linalg.norm(tips_km - spot_km[:, None], axis=2)
        meet = (is_shared & (tip_m <= _MET_M)).any(axis=1)
        as_good = (pairs.unlike == own.unlike) & (pairs.merit == own.merit)
        as_good &= pairs.gap_m <= own.gap_m + _ON_IT_M
        other = self._link_name[pairs.link] != self._link_name[own.link]
        return pairs.spot[as_good & other & ~meet]

    def _run_along(self, chosen: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
        """The spots that count; and by thing, the metres of any overrun worth naming.

        The parts of a link that places have cut are one link here.
        """
        spots, links = chosen[chosen.found], self._links
        whole = pd.factorize(links.link_id.str.replace(r"@\d+$", "", regex=True))[0]
        by_link = spots.groupby(["thing", "link"])
        runs = by_link.agg(drawn_m=("length_m", "sum"), step_m=("length_m", "mean")).reset_index()
        extent_m = (by_link.along_m.max() - by_link.along_m.min()).to_numpy()
        runs = runs.assign(covered_m=extent_m + runs.step_m, whole=whole[runs.link])
        own_m = 1000 * links.length_km.to_numpy()
        covers = (runs.covered_m > _MET_M) | (extent_m > 0.5 * own_m[runs.link])
        # A line that leaves the road at an angle has its feet all in one place.
        follows = runs.covered_m > 0.3 * runs.drawn_m
        line_m = chosen.groupby("thing").length_m.sum()[runs.thing].to_numpy()
        on_whole_m = runs.groupby(["thing", "whole"]).covered_m.transform("sum")
        tips = chosen.groupby("thing").link.agg(["first", "last"]).loc[runs.thing].to_numpy()
        overruns = (whole[tips] == runs.whole.to_numpy()[:, None]).any(axis=1)
        least_m = (line_m / 3).clip(max=_BESIDE_M)
        overruns &= on_whole_m < (_OVERRUN_SHARE * line_m).clip(least_m, _LONGEST_OVERRUN_M)
        overruns &= on_whole_m < 0.5 * np.bincount(whole, own_m)[runs.whole]
        kept = covers & follows & ~overruns
        # A short line across a junction, or one of which little is on our roads, keeps its longest.
        longest = runs.covered_m == runs.groupby("thing").covered_m.transform("max")
        alone = ~kept.groupby(runs.thing).transform("any") & (line_m <= 3 * runs.covered_m)
        kept |= (runs.drawn_m == 0) | (longest & follows & alone)
        named = overruns & ~kept & (on_whole_m > _BESIDE_M)
        overrun_m = on_whole_m[named].groupby(runs.thing).max()
        return spots.merge(runs.loc[kept, ["thing", "link"]]), overrun_m

    def _other_sides(self, on: pd.DataFrame) -> pd.DataFrame:
        """Return for each spot on a one-way link its road's link that runs back beside it."""
        oneway = self._links.oneway.to_numpy(bool)
        is_named = np.array(list(map(bool, self._link_names)))[self._link_name]
        spots = on[(oneway & is_named)[on.link]]
        if spots.empty:
            return spots
        lon, lat = shapely.get_coordinates(spots.foot.to_numpy()).T
        spot, link, _ = self._snapper.pairs(lon, lat, _MEDIAN_STRIP_M)
        alike = oneway[link] & (self._link_name[link] == self._link_name[spots.link.array[spot]])
        spot, link = spot[alike], link[alike]
        turn = self._snapper.feet(lon[spot], lat[spot], link).heading - spots.heading.array[spot]
        back = spots.iloc[spot].assign(link=link, spot=spot)[np.cos(turn) < -0.7]
        return back.drop_duplicates("spot")


def closures_on(
    step: Step, links: pd.DataFrame, records: pd.DataFrame, within_m: float, classed: bool = False
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`Matcher.along` for closure records, each with a `name`. Pairs are of `record` and `link`."""
    in_the_open = 1.0 - links.tunnel.fillna(False).to_numpy(bool)
    search = Matching(within_m, _CLOSURE_FURTHER_M, in_the_open, of_its_class=classed)
    matcher = Matcher(links, records, search)
    shapes = records["geometry"].astype(object)
    rows, pairs = matcher.along(shapes.where(shapes.notna(), None).to_numpy())
    listed = pd.Series(listed_in(records), records.index, dtype=object)
    rows["name"] = listed.where(records.road_name.isna(), records.road_name).set_axis(rows.index)
    matcher.record(step, "closure", rows["name"], rows)
    if len(over := rows.dropna(subset="overrun_m")):
        said = Label(
            "closures_overrun",
            "These closures are drawn a little past a junction, and don't close the link beyond: "
            "{closures}.",
            closures=list_of(f"{row.name} ({row.overrun_m:,.0f} m)" for row in over.itertuples()),
        )
        step.note("warning", "closures_overrun", said, len(over))
    return rows, pairs.rename(columns={"thing": "record"}).reset_index(drop=True)


def _usual_level(links: pd.DataFrame) -> pd.Series:
    return links.bridge.fillna(False).astype(float) - links.tunnel.fillna(False).astype(float)
