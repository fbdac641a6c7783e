"""Say where a network of roads is broken."""

import numpy as np
import pandas as pd
import shapely

from ...labels import Label, how_many, list_of
from ...models.geometry.earth import GEOD, METRES_PER_DEGREE, squeeze_of
from ...models.roads import topology
from ...steps.step import Step

_NEAR_MISS_M, _MOST_NAMED = 50.0, 5


def gaps(links: pd.DataFrame, step: Step, near_misses: bool) -> pd.DataFrame:
    """`near_misses` are looked for where ends were joined by their places alone."""
    ends = links[["from_node", "to_node"]].to_numpy().T
    part = topology.parts_of(*ends)[ends[0]]
    km = np.bincount(part, links.length_km)
    lines = links["geometry"].to_numpy()
    squeeze = squeeze_of(lines)
    flat = (
        shapely.transform(lines, lambda at: at * squeeze) if len(km) > 1 or near_misses else lines
    )
    tree, size = shapely.STRtree(flat), np.argsort(np.argsort(km, kind="stable"))[part]
    pairs = [
        _nearest_larger(tree, size, own)
        for own in pd.Series(size).groupby(size).indices.values()
        if size[own[0]] < size.max()
    ]
    one, other = np.reshape(pairs, (-1, 2)).astype(int).T
    across, separate_km = shapely.shortest_line(flat[one], flat[other]), km[part[one]]
    if near_misses:
        link, beside, tips = _near_misses(tree, ends, part)
        across = np.append(across, shapely.shortest_line(tips, flat[beside]))
        one, other = np.append(one, link), np.append(other, beside)
        separate_km = np.append(separate_km, np.full(len(link), np.nan))
    across = shapely.transform(across, lambda at: at / squeeze)
    points = shapely.get_coordinates(across).reshape(-1, 4).T
    table = pd.DataFrame(
        {
            "link_id": links.link_id.array[one],
            "road_name": links.road_name.array[one],
            "other_link_id": links.link_id.array[other],
            "other_road_name": links.road_name.array[other],
            "gap_m": GEOD.inv(*points)[2],
            "separate_km": separate_km,
            "lon": points[0],
            "lat": points[1],
            "geometry": across,
        }
    ).sort_values(["separate_km", "gap_m"], ascending=[False, True], kind="stable")
    _announce(step, table)
    return table


def _nearest_larger(tree: shapely.STRtree, size: np.ndarray, own: np.ndarray) -> tuple[int, int]:
    reach = _NEAR_MISS_M / METRES_PER_DEGREE
    while True:
        one, other = tree.query(tree.geometries[own], "dwithin", reach)
        if (larger := size[other] > size[own[0]]).any():
            one, other = own[one[larger]], other[larger]
            at = shapely.distance(tree.geometries[one], tree.geometries[other]).argmin()
            return one[at], other[at]
        # Farther off, the pairs would be too many.
        if (reach := 4 * reach) > 1000 / METRES_PER_DEGREE:
            others = np.flatnonzero(size > size[own[0]])
            found, away = shapely.STRtree(tree.geometries[others]).query_nearest(
                tree.geometries[own], return_distance=True
            )
            return own[found[0, away.argmin()]], others[found[1, away.argmin()]]


def _near_misses(
    tree: shapely.STRtree, ends: np.ndarray, part: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Loose ends beside a link of their own part that their link doesn't touch."""
    side, link = np.nonzero(np.bincount(ends.ravel())[ends] == 1)
    tips = shapely.get_point(tree.geometries[link], -side)
    tip, other = tree.query(tips, "dwithin", _NEAR_MISS_M / METRES_PER_DEGREE)
    apart = (ends[:, other] != ends[1 - side[tip], link[tip]]).all(axis=0)
    apart &= part[other] == part[link[tip]]
    tip, other = tip[apart], other[apart]
    away = shapely.distance(tips[tip], tree.geometries[other])
    nearest = pd.Series(away).groupby(tip).idxmin().to_numpy(int)
    return link[tip[nearest]], other[nearest], tips[tip[nearest]]


def _announce(step: Step, table: pd.DataFrame) -> None:
    def places(rows: pd.DataFrame) -> Label:
        named = rows.road_name.fillna(rows.other_road_name)
        nameless = Label("nameless_road", "a road with no name")
        return list_of(
            (
                Label(
                    "road_gap",
                    "{gap:,.0f} m at ({lon:.5f}, {lat:.5f}) on {road}",
                    gap=row.gap_m,
                    lon=row.lon,
                    lat=row.lat,
                    road=nameless if pd.isna(name) else name,
                )
                for row, name in zip(rows.itertuples(), named, strict=True)
            ),
            _MOST_NAMED,
        )

    advice = Label(
        "see_road_gaps", "inputs.road_gaps has them all. A greater 'join_within_m' may close some."
    )
    if len(parts := table.dropna(subset="separate_km")):
        message = Label(
            "network_broken",
            "The network is broken: {km:,.1f} km in {count} is not joined to the rest. Largest "
            "part first, the gaps are {gaps}. {advice}",
            km=parts.separate_km.sum(),
            count=how_many(len(parts), "part"),
            gaps=places(parts),
            advice=advice,
        )
        step.note("warning", "network_broken", message, len(parts))
    if len(misses := table[table.separate_km.isna()]):
        message = Label(
            "ends_not_joined",
            "{count} within {metres:g} m of another road, and not joined to it: {gaps}. {advice}",
            count=how_many(len(misses), "road end"),
            metres=_NEAR_MISS_M,
            gaps=places(misses),
            advice=advice,
        )
        step.note("warning", "ends_not_joined", message, len(misses))
