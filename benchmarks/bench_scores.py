"""The built-in closure model against Noto 2024 and Kumamoto 2026, as docs/validation.md has it."""

import tempfile
from pathlib import Path

import duckdb
import yaml

NO_SCATTER = {"between_earthquakes": {"log_rate_sd": 0, "log_days_sd": 0}}
# A rough plane of our own, through the hypocentre and along the north coast.
NOTO_PLANE = {"mw": 7.5, "type": "crustal", "lon": 137.25, "lat": 37.48, "depth_km": 8}
NOTO_PLANE |= {"length_km": 150, "width_km": 20, "strike_deg": 52, "dip_deg": 45}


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


def _study(datasets: dict, models: dict, forecasts: dict, evidence: dict) -> dict:
    scores = {
        f"score_{name}": {"kind": "score", "forecast": name, **evidence} for name in forecasts
    }
    return {"datasets": datasets, "models": models, "analyses": forecasts | scores}


def main(data: Path) -> None:
    tables = "results.score_counts", "results.score_ranking", "results.score_terms"
    for build in (noto, kumamoto):
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "study.yaml").write_text(yaml.safe_dump(build(data)))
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
