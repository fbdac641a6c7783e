"""Estimate the built-in closure model's terms from Noto 2024 and Kumamoto 2026.

It prints the values that models/roads/between_earthquakes.py and closure_terrain.py hold.
"""

import json
import runpy
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import yaml

from quakeline.data_contracts.roads.closures import TERRAIN_TABLES
from quakeline.models.geometry.mesh import decode

SCORES = runpy.run_path(str(Path(__file__).with_name("bench_scores.py")))
NOTO_AT, KUMAMOTO_AT = pd.Timestamp("2024-01-01 16:10"), pd.Timestamp("2026-07-28 16:27")
LAST_MAP_DAY = 77.5
# Noto's sites have no cause. One this near a mapped landslide is taken to be by it, unless it is on
# an expressway, where embankments failed.
BY_LANDSLIDE_M = 50


def _at(struck: pd.Timestamp, days: pd.Series) -> pd.Series:
    return (struck + pd.to_timedelta(days, "D")).dt.round("min")


def noto_records(data: Path, folder: Path) -> dict:
    """Each site reopened after the map before the first that shows it passable."""
    sites = pd.read_csv(data / "noto_2024/damage_sites_reopening.csv")
    shown = sites.first_shown_passable_day
    maps = np.unique([0, *shown.dropna(), LAST_MAP_DAY])
    before = pd.Series(maps[np.searchsorted(maps, shown.fillna(np.inf)) - 1])
    slid = (sites.m_to_landslide <= BY_LANDSLIDE_M) & ~sites.expressway
    records = sites[["lon", "lat"]].assign(
        road_class="prefectural",  # as the layer of roads has them, the expressways too
        cause=np.where(slid, "landslide", "shaking"),
        closed_at=NOTO_AT,
        last_seen_at=_at(NOTO_AT, before),
        reopened_by=_at(NOTO_AT, shown),
    )
    records.to_csv(folder / "noto.csv", index=False)
    return {"kind": "closure_records", "path": str(folder / "noto.csv")}


def _kumamoto_closures(data: Path) -> pd.DataFrame:
    return pd.read_csv(data / "kumamoto_2026/closures_by_cause.csv").query("intensity >= 4.5")


def kumamoto_records(data: Path, folder: Path) -> dict:
    rows = _kumamoto_closures(data)
    records = rows[["lon", "lat"]].assign(
        road_class="prefectural",
        cause=rows.cause,
        closed_at=_at(KUMAMOTO_AT, rows.closed_day),
        last_seen_at=_at(KUMAMOTO_AT, rows.last_closed_day),
        reopened_by=_at(KUMAMOTO_AT, rows.open_by_day),
    )
    records.to_csv(folder / "kumamoto.csv", index=False)
    return {"kind": "closure_records", "path": str(folder / "kumamoto.csv")}


def kumamoto_roads(data: Path, folder: Path) -> dict:
    """We have no layer of these roads, but only the km that probe cars drove in each cell.

    So each cell gets a zigzag of that length, and each closure a metre of road to lie on. The
    probes miss quiet mountain roads, which makes the mountains' factor too high if anything.
    """
    cells = pd.read_csv(data / "kumamoto_2026/driven_road_km.csv", dtype={"mesh_code": str})
    cells = cells.query("intensity >= 4.5 and road_km > 0")
    lines = [
        [(lon, lat), (lon, lat + 1 / 111_000)]
        for lon, lat in _kumamoto_closures(data)[["lon", "lat"]].to_numpy()
    ]
    for lon, lat, km in zip(
        *decode(cells.mesh_code.to_numpy()).centres(), cells.road_km, strict=True
    ):
        legs = int(np.ceil(km / 0.2))
        turns = np.arange(legs + 1)
        north = (turns % 2 - 0.5) * km / legs / 111
        lines.append(np.column_stack([lon + 1e-4 * (turns - legs / 2), lat + north]).tolist())
    features = [
        {
            "type": "Feature",
            "properties": {"road_class": "prefectural", "lanes": 2},
            "geometry": {"type": "LineString", "coordinates": line},
        }
        for line in lines
    ]
    path = folder / "driven.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"kind": "roads", "path": str(path), "join_within_m": 0, "join_tees": False}


def terrain(data: Path, folder: Path) -> dict:
    """A closure model of each earthquake, and one of both."""
    ground = str(data / "jshis/Z-V3-JAPAN-AMP-VS400_M250-[45][5689]3[0167].csv")
    datasets = SCORES["noto_datasets"](data) | {
        "landforms": {"kind": "site_amplification", "path": ground, "glob": "all", "settle_s": 0},
        "sites": noto_records(data, folder),
        "closures": kumamoto_records(data, folder),
        "driven": kumamoto_roads(data, folder),
        "felt": SCORES["kumamoto"](data)["datasets"]["felt"],
    }
    plane = {"kind": "scenario", "ground": "ground", "readings": "readings"}
    noto = {"Noto 2024": {"records": "sites", "roads": "roads", "shaking": "plane"}}
    kumamoto = {"Kumamoto 2026": {"records": "closures", "roads": "driven", "shaking": "felt"}}
    fit = {"kind": "closure", "terrain": "landforms", "clip": True, "outside_map": "nearest"}
    models = {
        name: fit | {"nearest_within_km": 2, "earthquakes": earthquakes}
        for name, earthquakes in {"both": noto | kumamoto, "noto": noto, "kuma": kumamoto}.items()
    }
    models["plane"] = plane | {"rupture": SCORES["NOTO_PLANE"]}
    return {"datasets": datasets, "models": models}


def noto_days(data: Path, folder: Path) -> dict:
    """The days of Noto's main sites of damage, against Torisawa's model."""
    study = SCORES["noto"](data, brief=True)
    study["datasets"]["sites"] = noto_records(data, folder)
    study["analyses"]["followed"] = {"kind": "score", "forecast": "alone", "records": "sites"}
    return study


def kumamoto_days(data: Path, folder: Path) -> dict:
    """The same by the prefecture's list, and as a check by the shorter list that has causes."""
    study = SCORES["kumamoto"](data, brief=True)
    study["datasets"]["merged"] = kumamoto_records(data, folder)
    study["analyses"]["check"] = {"kind": "score", "forecast": "alone", "records": "merged"}
    return study


def main(data: Path) -> None:
    for build, tables in (
        (noto_days, ["results.score_terms"]),
        (kumamoto_days, ["results.score_terms"]),
        (terrain, [f"{table.table} where origin = 'fitted'" for table in TERRAIN_TABLES]),
    ):
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "study.yaml").write_text(yaml.safe_dump(build(data, Path(scratch))))
            command("run", scratch)
            with duckdb.connect(Path(scratch, "warehouse.duckdb"), read_only=True) as warehouse:
                for table in tables:
                    rows = warehouse.sql(f"from {table} order by all").df()
                    print(table, rows.round(2).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    from measure import SHARED, command

    if SHARED.is_dir():
        main(SHARED / "data")
    else:
        print("Nothing is estimated, since ../shared is absent.")
