"""Write the generated files of the synthetic example `regional`.

Run it from a checkout with: python -m quakeline.examples.make_regional
"""

import csv
import json
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise, product
from pathlib import Path
from statistics import NormalDist
from typing import Any

FOLDER = Path(__file__).parent / "regional"
# The coast runs along the south of the region, and a river comes down its middle.
WEST, SOUTH = 136.0, 32.0


def mesh_code(row: int, column: int) -> str:
    """Of the 1 km square so many north and east of the region's corner."""
    return f"4836{row // 10}{column // 10}{row % 10}{column % 10}"


def centre(row: int, column: int) -> tuple[float, float]:
    return WEST + (column + 0.5) / 80, SOUTH + (row + 0.5) / 120


def amplification(lon: float, lat: float) -> float:
    coast = math.exp(-(lat - SOUTH) / 0.07)
    river = math.exp(-(((lon - 136.17) / 0.035) ** 2))
    return round(0.85 + 0.9 * coast + 0.6 * river, 2)


def earthquakes() -> Iterator[tuple[object, ...]]:
    yield "hill_fault", "Hill fault", 1 / 2500, 7.0, "crustal", 136.12, 32.19, 10, 36, 16, 60, 70
    yield "bay_fault", "Bay fault", 1 / 4000, 6.7, "crustal", 136.33, 32.05, 9, 24, 14, 170, 90
    yield "trench_half", "Trench", 1 / 180, 8.1, "interplate", 136.5, 31.2, 24, 140, 90, 250, 14
    yield "trench_whole", "Trench", 1 / 450, 8.6, "interplate", 136.2, 31.2, 24, 300, 130, 250, 14
    for source, kind, depth_km, rate_above_5 in (
        ("Crust", "crustal", 10, 0.12),
        ("Slab", "intraplate", 55, 0.35),
    ):
        for east, north, mw in product(range(6), range(6), (5.5, 6.0, 6.5, 7.0)):
            share = 10 ** (-0.9 * (mw - 5.25)) * (1 - 10**-0.45)
            place = round(135.68 + 0.2 * east, 2), round(31.62 + 0.2 * north, 2)
            name = f"{source.lower()}_{east}{north}_{mw}"
            yield name, source, rate_above_5 * share / 36, mw, kind, *place, depth_km, *[""] * 4


def railway() -> Iterator[dict[str, Any]]:
    coast = [(136.02, 32.03), (136.09, 32.018), (136.17, 32.03), (136.25, 32.022), (136.33, 32.04)]
    yield feature(coast, line="Coast Line", structure=None)
    valley = [(136.17, 32.03), (136.172, 32.065), (136.16, 32.12), (136.166, 32.124)]
    valley += [(136.19, 32.17), (136.215, 32.195), (136.24, 32.23)]
    structures = "viaduct", "earthwork", "bridge", "earthwork", "tunnel", "earthwork"
    for ends, structure in zip(pairwise(valley), structures, strict=True):
        yield feature(ends, line="Valley Line", structure=structure)


def roads() -> Iterator[dict[str, Any]]:
    """A lattice of roads between the hills and the coast. Only three cross the river."""

    def node(east: int, north: int) -> tuple[float, float]:
        return round(136.012 + 0.025 * east, 4), round(
            32.012 + 0.022 * north + 0.003 * (east % 2), 4
        )

    for east, north in product(range(14), range(11)):
        for name, to, trunk in (
            ("E", (east + 1, north), north in (1, 9)),
            ("N", (east, north + 1), east in (3, 10)),
        ):
            bridge = name == "E" and east == 6
            if to[0] < 14 and to[1] < 11 and (not bridge or north in (1, 5, 9)):
                yield feature(
                    [node(east, north), node(*to)],
                    link_id=f"{'Bridge' if bridge else name}-{east}-{north}",
                    road_class="national" if trunk else "prefectural",
                    lanes=2,
                )


def past_intensity(row: int, column: int) -> float:
    """Of an earthquake under the north-west of the region."""
    return round(6.5 - 0.045 * math.hypot(row - 24, column - 5), 1)


def landform(row: int, column: int) -> int:
    """J-SHIS's code: the plain of the coast and the river, then hills, then mountains."""
    inland = min(row, 3 * abs(column - 13) + row / 4)
    return 15 if inland < 9 else 3 if inland < 18 else 1


def later_intensity(row: int, column: int) -> float:
    """Of an earthquake under the north-east."""
    return round(6.8 - 0.045 * math.hypot(row - 18, column - 22), 1)


def later_closures() -> Iterator[tuple[object, ...]]:
    """As `closures`, with a cause. Slopes close more road in the hills, and for longer."""
    draw, event_at = random.Random(2), datetime(2023, 9, 1, 14)
    for road, share in product(roads(), (at / 24 + 1 / 48 for at in range(24))):
        (x0, y0), (x1, y1) = road["geometry"]["coordinates"]
        lon, lat = x0 + share * (x1 - x0), y0 + share * (y1 - y0)
        cell = int((lat - SOUTH) * 120), int((lon - WEST) * 80)
        slopes = {15: 0.05, 3: 0.6, 1: 1.4}[landform(*cell)]
        for cause, factor, log_days in (("shaking", 0.5, 1.6), ("landslide", slopes, 2.9)):
            if draw.random() < 0.1 * factor * NormalDist(7.2, 1.0).cdf(later_intensity(*cell)):
                days = math.exp(NormalDist(log_days, 1.2).inv_cdf(draw.random()))
                end = f"{event_at + timedelta(days):%Y-%m-%d %H:%M}" if days < 60 else ""
                place, start = (f"{lon:.5f}", f"{lat:.5f}"), f"{event_at:%Y-%m-%d %H:%M}"
                yield *place, road["properties"]["road_class"], cause, start, end


def closures() -> Iterator[tuple[object, ...]]:
    """Drawn from Torisawa's form of model, made more fragile, and watched for 60 days."""
    draw, event_at = random.Random(1), datetime(2020, 5, 1, 9)
    for road in roads():
        (x0, y0), (x1, y1) = road["geometry"]["coordinates"]
        road_class = road["properties"]["road_class"]
        for share in (at / 24 + 1 / 48 for at in range(24)):  # about 100 m each
            lon, lat = x0 + share * (x1 - x0), y0 + share * (y1 - y0)
            intensity = past_intensity(int((lat - SOUTH) * 120), int((lon - WEST) * 80))
            if draw.random() < 0.1 * NormalDist(7.2, 1.0).cdf(intensity):
                days = math.exp(NormalDist(1.8, 1.3).inv_cdf(draw.random()))
                end = f"{event_at + timedelta(days):%Y-%m-%d %H:%M}" if days < 60 else ""
                yield (
                    f"{lon:.5f}",
                    f"{lat:.5f}",
                    road_class,
                    "shaking",
                    f"{event_at:%Y-%m-%d %H:%M}",
                    end,
                )


def survey() -> Iterator[tuple[object, ...]]:
    """Factories with three states of damage, at medians of 35, 75 and 150 cm/s."""
    draw = random.Random(2)
    for _ in range(300):
        pgv = 12 * 15 ** draw.random()
        felt = pgv * math.exp(NormalDist(0, 0.5).inv_cdf(draw.random()))
        yield "factory", round(pgv, 1), sum(felt > median for median in (35, 75, 150))


def piers() -> Iterator[tuple[object, ...]]:
    """Two viaducts across the river, whose piers by the water are the older."""
    for route, lat in (("Bay Viaduct", 32.02), ("Hill Viaduct", 32.15)):
        for at in range(8):
            structure = "old_pier" if at in (3, 4) else "new_pier"
            name = f"{route[0]}{at + 1}"
            yield name, route, structure, 6, 15_000_000, round(136.156 + 0.004 * at, 3), lat


def sections() -> Iterator[tuple[object, ...]]:
    """Of an elevated line across the plain."""
    for at in range(6):
        place = round(136.04 + 0.053 * at, 3), 32.08
        yield (
            "Airport Line",
            f"km {5 * at}-{5 * at + 5}",
            "old_pier",
            5000,
            *place,
            120,
            160,
            90,
            70,
            0.4,
        )


def pipes() -> Iterator[tuple[object, ...]]:
    """A district's branches, and the trunk that drains them, in each of six districts."""
    for at, district in enumerate(("Harbour", "Market", "River", "Station", "Castle", "Terrace")):
        place = round(136.12 + 0.02 * at, 2), round(32.02 + 0.012 * at, 3)
        branches = 450, "jointed", "alluvium", 4000, 2.43, 3, 12_000, 80_000, 150_000, 0.02, 2500
        trunk = 1800, "shield", "alluvium", 1500, 0.75, 12, 12_000, 59_000, 432_000, 0.3, 9000
        yield f"{district} branches", *place, *branches
        yield f"{district} trunk", *place, *trunk


def feature(points: Sequence[tuple[float, float]], **properties: object) -> dict[str, Any]:
    geometry = {"type": "LineString", "coordinates": points}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def write_table(name: str, header: str, rows: Iterable[Sequence[object]]) -> None:
    with (FOLDER / name).open("w", newline="", encoding="utf-8") as file:
        file.write(f"# Synthetic data\n{header}\n")
        rounded = ([f"{v:.6g}" if isinstance(v, float) else v for v in row] for row in rows)
        csv.writer(file, lineterminator="\n").writerows(rounded)


def write_layer(name: str, features: Iterable[dict[str, Any]]) -> None:
    body = ",\n".join(map(json.dumps, features))
    text = f'{{"type": "FeatureCollection", "name": "synthetic", "features": [\n{body}\n]}}\n'
    (FOLDER / name).write_text(text, encoding="utf-8")


def main() -> None:
    cells = list(product(range(30), range(28)))
    ground = ((mesh_code(*cell), amplification(*centre(*cell))) for cell in cells)
    write_table("ground.csv", "mesh_code,amplification", ground)
    header = "event_id,source_id,annual_rate,mw,type,lon,lat,depth_km"
    write_table("earthquakes.csv", f"{header},length_km,width_km,strike_deg,dip_deg", earthquakes())
    write_layer("railway.geojson", railway())
    write_table("past_damage.csv", "structure,intensity,state", survey())
    write_layer("roads.geojson", roads())
    shaking = ((mesh_code(*cell), past_intensity(*cell)) for cell in cells)
    write_table("past_shaking.csv", "mesh_code,jma_intensity", shaking)
    header = "lon,lat,road_class,cause,closed_at,reopened_at"
    write_table("past_closures.csv", header, closures())
    shaking = ((mesh_code(*cell), later_intensity(*cell)) for cell in cells)
    write_table("later_shaking.csv", "mesh_code,jma_intensity", shaking)
    write_table("later_closures.csv", header, later_closures())
    landforms = ((mesh_code(*cell), landform(*cell)) for cell in cells)
    write_table("landforms.csv", "mesh_code,landform", landforms)
    write_table("piers.csv", "pier,route,structure,count,new_cost,lon,lat", piers())
    trains = "trains_per_day,train_length_m,speed_km_h,derailment_median,derailment_beta"
    write_table("sections.csv", f"line,section,structure,length_m,lon,lat,{trains}", sections())
    header = "pipe,lon,lat,diameter_mm,type,soil,length_m,unit_length_m,depth_m"
    costs = "survey_cost_per_m,repair_cost_per_m,rebuild_cost_per_m"
    write_table("pipes.csv", f"{header},{costs},flow_m3_s,people_served", pipes())


if __name__ == "__main__":
    main()
