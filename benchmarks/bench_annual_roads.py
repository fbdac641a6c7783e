"""Kumamoto's real roads under the national model, as a whole command."""

import tempfile
from pathlib import Path

import duckdb
import yaml
from measure import SHARED, command, report


def main() -> None:
    given = SHARED / "studies/kumamoto"
    study = yaml.safe_load((given / "study.yaml").read_bytes())
    for dataset in study["datasets"].values():
        dataset["path"] = str((given / dataset["path"]).resolve())
    del study["models"]["futagawa"]
    recovery = study["analyses"]["recovery"]
    for key in ("shaking", "samples"):
        del recovery[key]
    recovery |= {"sources": "sources", "ground": "ground"}
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "study.yaml").write_text(yaml.safe_dump(study))
        seconds, peak_gb = command("run", scratch)
        with duckdb.connect(Path(scratch, "warehouse.duckdb"), read_only=True) as warehouse:
            query = (
                "select expected_days_per_year, expected_days_per_year_se from results.route_annual"
            )
            [(days, error)] = warehouse.sql(query).fetchall()
            [(top,)] = warehouse.sql(
                "select max(days_saved_per_year_se / days_saved_per_year) from (from "
                "results.annual_bottlenecks order by days_saved_per_year desc limit 10)"
            ).fetchall()
    measured = f"{seconds:.0f} s, {peak_gb:.2f} GB, {days:.3g} days ± {error / days:.1%}"
    measured += f", top ten links ± {top:.1%}"
    report("Kumamoto's roads under the national model", measured, "120 s, 2 GB, ± 5%, ± 15%")


if __name__ == "__main__":
    if SHARED.is_dir():
        main()
    else:
        print("Kumamoto's roads are not measured, since ../shared is absent.")
