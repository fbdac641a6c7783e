"""Estimate the built-in closure model's terms from Noto 2024 and Kumamoto 2026.

It prints the values that models/roads/between_earthquakes.py and closure_terrain.py hold.
"""

import runpy
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import yaml

SCORES = runpy.run_path(str(Path(__file__).with_name("bench_scores.py")))
NOTO_AT, KUMAMOTO_AT = pd.Timestamp("2024-01-01 16:10"), pd.Timestamp("2026-07-28 16:27")
LAST_MAP_DAY = 77.5
BY_LANDSLIDE_M = 100  # Noto's sites have no cause, so one this near a mapped slide is taken as its


def _at(struck: pd.Timestamp, days: pd.Series) -> pd.Series:
    return (struck + pd.to_timedelta(days, "D")).dt.round("min")


def noto_records(data: Path, folder: Path) -> dict:
    """Each site reopened after the map before the first that shows it passable."""
    sites = pd.read_csv(data / "noto_2024/damage_sites_reopening.csv")
    shown = sites.first_shown_passable_day
    maps = np.unique([0, *shown.dropna(), LAST_MAP_DAY])
    before = pd.Series(maps[np.searchsorted(maps, shown.fillna(np.inf)) - 1])
    records = sites[["lon", "lat"]].assign(
        road_class="prefectural",  # as the layer of roads has them, the expressways too
        cause="shaking",
        closed_at=NOTO_AT,
        last_seen_at=_at(NOTO_AT, before),
        reopened_by=_at(NOTO_AT, shown),
    )
    records.to_csv(folder / "noto.csv", index=False)
    return {"kind": "closure_records", "path": str(folder / "noto.csv")}


def kumamoto_records(data: Path, folder: Path) -> dict:
    rows = pd.read_csv(data / "kumamoto_2026/closures_by_cause.csv").query("intensity >= 4.5")
    records = rows[["lon", "lat"]].assign(
        road_class="prefectural",
        cause="shaking",
        closed_at=_at(KUMAMOTO_AT, rows.closed_day),
        last_seen_at=_at(KUMAMOTO_AT, rows.last_closed_day),
        reopened_by=_at(KUMAMOTO_AT, rows.open_by_day),
    )
    records.to_csv(folder / "kumamoto.csv", index=False)
    return {"kind": "closure_records", "path": str(folder / "kumamoto.csv")}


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
