"""What a road's owner would call its links, the stretches between junctions, and whole roads."""

import numpy as np
import pandas as pd
import shapely

from ...labels import Label, term
from ...models.geometry.earth import nearest
from ...models.roads.topology import runs_of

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
    """For a message: the name, and the id where that adds to it."""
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
    """By node, its lon and lat."""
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
