"""Score the built-in models of roads on Noto 2024 and Kumamoto 2026, for docs/validation.md."""

import json
import sys
import tempfile
from itertools import product
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import shapely
import yaml

from quakeline.models.geometry.earth import GEOD
from quakeline.models.geometry.mesh import decode

NO_SCATTER = {"between_earthquakes": {"log_rate_sd": 0, "log_days_sd": 0}}
# A rough plane of our own, through the hypocentre and along the north coast.
NOTO_PLANE = {"mw": 7.5, "type": "crustal", "lon": 137.25, "lat": 37.48, "depth_km": 8}
NOTO_PLANE |= {"length_km": 150, "width_km": 20, "strike_deg": 52, "dip_deg": 45}
# What a forecast is told of the ground, by the models as they come.
METHODS = {
    "shaking": {},
    "terrain": {"closure_model": "by_terrain"},
    "slides": {"ground_failure": ["sliding"]},
    "causes": {"ground_failure": ["sliding", "liquefying"]},
    "terrain_slides": {"closure_model": "by_terrain", "ground_failure": ["sliding"]},
    "terrain_causes": {"closure_model": "by_terrain", "ground_failure": ["sliding", "liquefying"]},
}
GROUND_MODELS = {
    "by_terrain": {"kind": "closure", "terrain": "ground"},
    # The default correlation comes from these two earthquakes, and so is left out.
    "sliding": {"kind": "landslide", "terrain": "ground", "correlation": 0},
    "liquefying": {"kind": "liquefaction", "terrain": "ground"},
}
# The prefecture listed outlying districts, so the hubs are the six towns' centres.
NOTO_TOWNS = (
    "Wajima,136.8992,37.3906\nSuzu,137.2606,37.4364\nNoto,137.15,37.31\n"
    "Anamizu,136.91,37.23\nNanao,136.9674,37.0430\nShika,136.78,37.01\n"
)
KUMAMOTO_MW = 7.1  # JMA's magnitude, as a telegram's is taken
KANAZAWA = "Kanazawa,136.6486,36.5781\n"
PENINSULA_FROM_LAT = 37.0


def noto_datasets(data: Path) -> dict:
    every, own = {"glob": "all", "settle_s": 0}, data / "noto_2024"
    ground = str(data / "jshis/Z-V3-JAPAN-AMP-VS400_M250-5[56]3[67].csv")
    telegram = str(own / "VXSE53_20240101161010_serial2.xml")
    return {
        "stations": {"kind": "station_list", "path": str(own / "jma_stations_20230713.csv")},
        "readings": {"kind": "station_readings", "path": telegram, "stations": "stations"},
        "ground": {"kind": "site_amplification", "path": ground, **every},
        "roads": {"kind": "roads", "path": str(own / "*.fgb"), **every},
    }


def noto_roads(shaking: str) -> dict:
    route = {"from": [136.6486, 36.5781], "to": [136.8992, 37.3906]}
    return {
        "kind": "road_recovery",
        "roads": "roads",
        "shaking": shaking,
        "routes": {"Kanazawa to Wajima": route},
        "flow_loss_limits": [1],
        "snap_within_m": 3000,
        "outside_map": "nearest",  # the ground stops short of the south
        "nearest_within_km": 70,
    }


def noto(data: Path, brief: bool = False) -> dict:
    series = "Ishikawa Prefecture: places closed on all roads it manages"
    counts, damaged = "closure_counts.csv", "mlit_damaged_area_20240122.geojson"
    datasets = noto_datasets(data) | {
        "counts": {
            "kind": "closure_counts",
            "path": str(data / "noto_2024" / counts),
            "where": {"series": series},
        },
        "damaged": {"kind": "damaged_places", "path": str(data / "noto_2024" / damaged)},
    }
    point = {"kind": "scenario", "ground": "ground", "readings": "readings"}
    models, forecasts = {"point": point}, {"alone": noto_roads("point") | NO_SCATTER}
    if brief:
        forecasts["alone"]["samples"] = 20
    else:
        models["plane"] = point | {"rupture": NOTO_PLANE}
        forecasts |= {"scattered": noto_roads("point"), "on_plane": noto_roads("plane")}
    evidence = {"counts": "counts", "road_classes": "prefectural", "damaged": "damaged"}
    return _study(datasets, models, forecasts, evidence)


def kumamoto(data: Path, brief: bool = False) -> dict:
    given = data.parent / "studies/kumamoto"
    standing = yaml.safe_load((given / "study.yaml").read_bytes())
    datasets = {
        name: standing["datasets"][name] | {"path": str(given / standing["datasets"][name]["path"])}
        for name in ("closures", "roads")
    }
    datasets["felt"] = {
        "kind": "hazard_map",
        "path": str(data / "kumamoto_2026/estimated_intensity_250m_4830_4930.csv"),
        "absent_intensity": 3,
        "occurred_at": "2026-07-28 16:27",
    }
    roads = {"kind": "road_recovery", "roads": "roads", "shaking": "felt", "flow_loss_limits": [1]}
    roads["routes"] = standing["analyses"]["recovery"]["routes"]
    forecasts = {"alone": roads | NO_SCATTER | ({"samples": 20} if brief else {})}
    told = roads | {"known": "closures", "known_at": "2026-07-31 16:27"}
    if not brief:
        forecasts |= {
            "scattered": roads,
            "day_3": told | {"vanished": "reopened"},
            "censored": told,
        }
    study = _study(datasets, {}, forecasts, {"records": "closures", "vanished": "reopened"})
    if not brief:
        study["analyses"]["score_censored"]["vanished"] = "censored"
    return study


def noto_by_method(data: Path, folder: Path, methods: dict = METHODS) -> dict:
    """With the fault plane: the ranking, the counts, the pace and the people cut off."""
    from bench_closure_model import noto_records

    datasets = noto(data)["datasets"] | {"followed": noto_records(data, folder)}
    own = data / "noto_2024/isolation"
    census, districts = (
        json.loads(next(own.glob(name)).read_text("utf-8-sig"))["features"]
        for name in ("population_mesh*", "Number_of_isolated*")
    )
    cells = pd.DataFrame(cell["properties"] for cell in census)
    lon, lat = decode(cells.Mesh.to_numpy(object)).centres()
    places = pd.DataFrame({"site": cells.Mesh, "lon": lon, "lat": lat, "population": cells["人口"]})
    # The count rose until 8 January as districts were found, and later fell by evacuation.
    peak = sum(one["properties"]["人数_1/8_15時現在"] or 0 for one in districts)
    for name, kind, text in (
        ("places", "sites", places[lat >= PENINSULA_FROM_LAT].to_csv(index=False)),
        ("towns", "sites", f"site,lon,lat\n{NOTO_TOWNS}"),
        ("kanazawa", "sites", f"site,lon,lat\n{KANAZAWA}"),
        ("people", "isolation_counts", f"counted_at,people\n2024-01-08 15:00,{peak}\n"),
    ):
        (folder / f"{name}.csv").write_text(text, "utf-8")
        datasets[name] = {"kind": kind, "path": str(folder / f"{name}.csv")}
    roads = noto_roads("plane")
    plane = {"kind": "scenario", "ground": "ground", "readings": "readings", "rupture": NOTO_PLANE}
    evidence = {"counts": "counts", "road_classes": "prefectural", "damaged": "damaged"}
    evidence |= {"records": "followed", "days": [14, 21, 60]}
    study = _by_method(datasets, {"plane": plane}, roads, evidence, methods)
    # These are apart, since places cut the links that are ranked.
    for method, hubs in product(methods, ("towns", "kanazawa")):
        name, access = f"{method}_{hubs}", {"routes": {}, "places": "places", "hubs": hubs}
        study["analyses"][name] = study["analyses"][method] | access
        study["analyses"][f"score_{name}"] = {
            "kind": "score",
            "forecast": name,
            "cut_off": "people",
        }
    return study


def kumamoto_by_method(data: Path, folder: Path, methods: dict = METHODS) -> dict:
    """The ranking, on a stand-in for the roads: in each cell, a line as long as probe cars drove.

    They miss quiet mountain roads, so a closure in a cell that has none gets a line of 200 m. That
    flatters any order which favours mountains, and `driven` leaves those closures out.
    """
    own = data / "kumamoto_2026"
    cells = pd.read_csv(own / "driven_road_km.csv", dtype={"mesh_code": str})
    closures = pd.read_csv(own / "closures_by_cause.csv").query("intensity >= 4.5")
    grid = decode(cells.mesh_code.to_numpy(object))
    is_driven = grid.containing(closures.lon.to_numpy(), closures.lat.to_numpy()) >= 0
    lines = list(map(_zigzag, *grid.centres(), 1000 * cells.road_km))
    lines += [_zigzag(at.lon, at.lat, 200) for at in closures[~is_driven].itertuples()]
    given = {"road_class": "prefectural", "lanes": 2}
    features = [
        {"type": "Feature", "properties": given, "geometry": shapely.geometry.mapping(line)}
        for line in lines
    ]
    (folder / "roads.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    ground = str(data / "jshis/Z-V3-JAPAN-AMP-VS400_M250-4[89]30.csv")
    datasets = {
        "felt": kumamoto(data)["datasets"]["felt"] | {"mw": KUMAMOTO_MW},
        "ground": {"kind": "site_amplification", "path": ground, "glob": "all", "settle_s": 0},
        "roads": {"kind": "roads", "path": str(folder / "roads.geojson")},
    }
    for name, rows in (("closed", closures), ("driven", closures[is_driven])):
        rows[["lon", "lat", "name"]].to_csv(folder / f"{name}.csv", index=False)
        datasets[name] = {"kind": "damaged_places", "path": str(folder / f"{name}.csv")}
    start, *_, end = shapely.get_coordinates(lines[0]).tolist()
    roads = {"kind": "road_recovery", "roads": "roads", "shaking": "felt", "samples": 20}
    roads |= {"routes": {"any": {"from": start, "to": end}}, "flow_loss_limits": [1]}
    # The map's classes make many ties, which scatter would break by the lines' lengths.
    study = _by_method(datasets, {}, roads | NO_SCATTER, {"damaged": "closed"}, methods)
    for name in methods:
        score = {"kind": "score", "forecast": name, "damaged": "driven"}
        study["analyses"][f"score_{name}_driven"] = score
    return study


def _zigzag(lon: float, lat: float, length_m: float) -> shapely.LineString:
    """A line of about that length, which stays within 100 m of the place."""
    legs = 1 + int(length_m // 180)
    east_m = np.where(np.arange(legs + 1) % 2, 0.5, -0.5) * length_m / legs
    lons = GEOD.fwd(*np.broadcast_arrays(lon, lat, 90.0, east_m))[0]
    return shapely.LineString(np.column_stack([lons, lat + 1e-4 * np.arange(legs + 1)]))


def _by_method(datasets: dict, models: dict, roads: dict, evidence: dict, methods: dict) -> dict:
    forecasts = {name: roads | settings for name, settings in methods.items()}
    used = {name: body for name, body in GROUND_MODELS.items() if name in str(forecasts.values())}
    return _study(datasets, models | used, forecasts, evidence)


def _study(datasets: dict, models: dict, forecasts: dict, evidence: dict) -> dict:
    scores = {
        f"score_{name}": {"kind": "score", "forecast": name, **evidence} for name in forecasts
    }
    return {"datasets": datasets, "models": models, "analyses": forecasts | scores}


BUILDS = {
    "noto": lambda data, _: noto(data),
    "kumamoto": lambda data, _: kumamoto(data),
    "noto_by_method": noto_by_method,
    "kumamoto_by_method": kumamoto_by_method,
}


def main(data: Path) -> None:
    tables = "results.score_counts", "results.score_ranking", "results.score_terms"
    for name in sys.argv[1:] or BUILDS:
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "study.yaml").write_text(
                yaml.safe_dump(BUILDS[name](data, Path(scratch)))
            )
            command("run", scratch)
            with duckdb.connect(Path(scratch, "warehouse.duckdb"), read_only=True) as warehouse:
                for table in (*tables, "models.scenario_errors"):
                    rows = warehouse.sql(f"from {table} order by all").df()
                    if len(rows):
                        print(rows.filter(regex="(?<!_se)$").round(3).to_string(), flush=True)


if __name__ == "__main__":
    from measure import SHARED, command

    if SHARED.is_dir():
        main(SHARED / "data")
    else:
        print("No earthquake is scored, since ../shared is absent.")
