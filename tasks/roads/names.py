"""Names of roads, links, stretches and closure records, and whether two lists mean one road."""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd
import shapely

from ...labels import Label, how_many, list_of, place_in_file, term
from ...models.geometry.earth import nearest
from ...models.roads.topology import runs_of
from ...problems import Problem
from ...steps.step import Step

_NO_NAME = r"[0-9a-f]{12}|\d+"  # an id that is a hash or a mere number
_NEAR_KM = 15.0


def road_of(links: pd.DataFrame) -> pd.Series:
    """Empty for a road that has neither name nor number."""
    return links.road_name.fillna("No. " + links.road_number)


def name_of(links: pd.DataFrame) -> list[str]:
    """Name each link for a message. One with no name of its own is called by its class."""
    return [
        Label("road_of_class", "{road_class} road", road_class=term(road_class))
        if pd.isna(name)
        else name
        for name, road_class in zip(_own_name(links), links.road_class, strict=True)
    ]


def _own_name(links: pd.DataFrame) -> pd.Series:
    road, bridge = road_of(links), links.bridge_name
    both = (road + " (" + bridge + ")").where(road != bridge)
    own_id = links.road_id.mask(links.road_id.str.fullmatch(_NO_NAME))
    return both.fillna(road).fillna(bridge).fillna(own_id)


def described(links: pd.DataFrame) -> list[str]:
    """Return each link's name for a message, with its id where that adds to the name."""
    return [
        link
        if link.startswith(name)
        else Label("named_link", "{name} [{link}]", name=name, link=link)
        for name, link in zip(name_of(links), links.link_id, strict=True)
    ]


def told_apart(names: pd.Series) -> pd.Series:
    """Names that repeat are numbered, in their order."""
    turn = names.groupby(names).cumcount() + 1
    return names + (" (" + turn.astype(str) + ")").where(names.duplicated(keep=False), "")


def node_places(links: pd.DataFrame) -> np.ndarray:
    """Return each node's lon and lat."""
    ends = links[["from_node", "to_node"]].to_numpy(int).T
    places = np.zeros((ends.max() + 1, 2))
    for nodes, at in zip(ends, (0, -1), strict=True):
        places[nodes] = shapely.get_coordinates(shapely.get_point(links["geometry"].to_numpy(), at))
    return places


def with_stretches(links: pd.DataFrame, sites: pd.Series, stops: list[int]) -> pd.DataFrame:
    """With `name`, `road`, `stretch` and its number, `run`.

    A stretch ends at a junction, a change of road, a node of `stops`, or one of `sites`, which are
    names by node.
    """
    links = links.assign(name=_own_name(links), road=road_of(links))
    ends = links[["from_node", "to_node"]].to_numpy(int).T
    # A bridge often has its own name in place of its road's.
    along = np.where(links.bridge.fillna(False), -1, pd.factorize(links.road.fillna(""))[0])
    run = runs_of(ends[0], ends[1], along, np.array([*sites.index, *stops], int))
    longest = links.assign(run=run).sort_values("length_km", ascending=False, kind="stable")
    longest = longest.sort_values("bridge", key=lambda b: b.fillna(False), kind="stable")
    longest = longest.drop_duplicates("run").set_index("run").sort_index()
    title = longest.road.fillna(longest["name"])
    tips = pd.DataFrame({"run": np.tile(run, 2), "node": ends.ravel()})
    tips = tips[~tips.duplicated(keep=False)]
    tips["label"] = _labels(links, sites, tips.node.to_numpy(), title.to_numpy()[tips.run])
    first, last = (tips.groupby("run").label.agg(end) for end in ("first", "last"))
    between = (first + " – " + last).reindex(title.index).astype("str")
    name = (title + ": " + between).fillna(title).fillna(between).fillna(longest.link_id)
    # Two carriageways, or two roads with no name, may run between the same ends.
    links = links.assign(run=run, stretch=told_apart(name).array[run])
    return links.fillna({"name": links.stretch})


def _labels(links: pd.DataFrame, sites: pd.Series, node: np.ndarray, own: np.ndarray) -> pd.Series:
    """A node's site; else another road that meets there; else how far it is from a site."""
    places, roads = node_places(links), links.dropna(subset="road")
    met = pd.DataFrame(
        {"node": np.append(roads.from_node, roads.to_node), "road": np.tile(roads.road, 2)}
    ).astype({"node": int, "road": "str"})
    tips = pd.DataFrame({"node": node, "own": own}).reset_index().merge(met)
    crossing = tips[tips.road != tips.own].sort_values("road").groupby("index").road.first()
    lon, lat = places[node].T
    rest = pd.Series([f"{y:.4f}, {x:.4f}" for x, y in zip(lon, lat, strict=True)], dtype="str")
    if len(sites):
        site_lon, site_lat = places[sites.index].T
        at, km = nearest((site_lon, site_lat), lon, lat)
        near = [f"{name} +{far:.1f} km" for name, far in zip(sites.array[at], km, strict=True)]
        rest = rest.mask(km <= _NEAR_KM, pd.Series(near, dtype="str"))
    return pd.Series(node).map(sites).astype("str").fillna(crossing).fillna(rest).array


def listed_in(records: pd.DataFrame, with_file: bool = True) -> list[Label]:
    """Say where each record was read."""
    rows = list(map(place_in_file, records.listed_noun, records.listed_row))
    if not with_file:
        return rows
    return [
        Label("row_of_file", "{path}, {row}", path=path, row=row)
        for path, row in zip(records.listed_file, rows, strict=True)
    ]


def in_words(records: pd.DataFrame) -> Label:
    """Name the records by their rows, and by their files too if there are several."""
    several = records.listed_file.nunique() > 1 or records.first_seen_at.notna().any()
    places = (
        Label(
            "record_at",
            "{row}{road} at ({lon:.5f}, {lat:.5f})",
            row=row,
            road=f" ({name})" * pd.notna(name),
            lon=lon,
            lat=lat,
        )
        for row, name, lon, lat in zip(
            listed_in(records, several), records.road_name, records.lon, records.lat, strict=True
        )
    )
    return list_of(places, 20)


def problem_with(step: Step, dataset: str, records: pd.DataFrame, message: str) -> Problem:
    place = Label(
        "closures_at",
        "{count}: {records}",
        count=how_many(len(records), "closure"),
        records=in_words(records),
    )
    return Problem(step.path_of(dataset), place, message)


EXPRESSWAY = (
    r"(?i)自動車(?:専用|国)?道|高速|expressway|expwy|motorway|^新?(?:東名|名神)(?: |$)"
    r"|^(?:道央|道東|東北|常磐|磐越|関越|上信越|圏央|外環|中央"
    r"|北陸|東海北陸|能越|近畿|阪和|中国|九州)道(?: |$)"
)
_ORDINARY = r"[国県府都道市区町村]道|主要地方道"
_NUMBER = re.compile(
    r"(?:(?:一般)?(?P<national>国道)|(?:主要地方道|一般)?(?P<local>\D{0,3}?[都道府県]道)"
    r"|(?P<municipal>\D{0,4}?[市区町村]道))(?P<n>\d+)(?:号線?)?"
    r"|(?:national)?(?:route|highway|no\.|r)(?P<route>\d+)(?!\d)"
    r"|(?P<bare>e\d+a?|\d+(?=号|$))(?:号線?)?"
)
_CLASS_WORDS = re.compile(r"^(?:主要地方道|(?:一般)?[都道府県市区町村]道(?=..))|\([^)]*\)")


class Likeness(IntEnum):
    SAME = 0
    UNKNOWN = 1  # one has no name, or only a number where the other has only a name
    UNLIKE = 2  # their names differ, but a road may have a nickname
    OTHER = 3  # their official names or numbers differ


@dataclass(frozen=True)
class RoadName:
    names: frozenset[str]
    numbers: frozenset[str]
    system: str  # of its number: national, local, municipal, or empty if it is not said

    @classmethod
    def of(cls, name: str, number: str) -> "RoadName":
        """Either may be empty, or list several with semicolons."""
        names, numbers, system = set(), set(), ""
        for word in "".join(unicodedata.normalize("NFKC", f"{name};{number}").split()).split(";"):
            word = word.casefold().replace("自動車道", "道")
            if found := _NUMBER.match(word):
                numbers.add((found["n"] or found["route"] or found["bare"]).lstrip("0"))
                system = next(filter(found.group, ("national", "local", "municipal")), system)
            # A municipal road's number is also its official name.
            names.add(
                _CLASS_WORDS.sub("", word[0 if not found or found["municipal"] else found.end() :])
            )
        return cls(frozenset(names - {""}), frozenset(numbers), system)

    def __bool__(self) -> bool:
        return bool(self.names or self.numbers)

    def likeness(self, other: "RoadName") -> Likeness:
        rival_systems = len({self.system, other.system} - {""}) > 1
        pairs = [(a, b) for a in self.names for b in other.names]
        if (self.numbers & other.numbers and not rival_systems) or any(map(_one_name, pairs)):
            return Likeness.SAME
        numbered = all(any(map(str.isdigit, road.numbers)) for road in (self, other))
        official = all(any(n.endswith("線") for n in road.names) for road in (self, other))
        if numbered or official:
            return Likeness.OTHER
        return Likeness.UNLIKE if pairs else Likeness.UNKNOWN


def _one_name(pair: tuple[str, str]) -> bool:
    """A list may add a remark, such as the direction, or drop the final 線."""
    short, long = sorted(pair, key=len)
    remark = long.removeprefix(short)
    return remark in ("", "線") or (
        remark != long and short.endswith(("線", "道", "路", "road", "way"))
    )


def is_expressway(name: pd.Series, road_class: pd.Series, as_written: pd.Series) -> pd.Series:
    """Missing where neither the name nor the class says."""
    words = name.fillna("") + " " + as_written.fillna(road_class).fillna("")
    yes = words.str.contains(EXPRESSWAY)
    no = words.str.contains(_ORDINARY) | road_class.isin(["prefectural", "municipal"])
    return yes.astype("boolean").where(yes | no)


def roads_named(rows: pd.DataFrame) -> tuple[np.ndarray, list[RoadName]]:
    """Return each row's position among the different roads that are named, and those roads."""
    code, both = pd.factorize(rows.road_name.fillna("") + "\n" + rows.road_number.fillna(""))
    return code, [RoadName.of(*words.rsplit("\n", 1)) for words in both]
