"""A line's annual risk from 20 million rows of synthetic ground-motion fields.

`python benchmarks/bench_fields.py 0.1` takes a tenth of the events.
"""

import json
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from measure import command, report, step_seconds

EVENTS, SITES = 50_000, 500  # a fifth of their pairs have no row
COMMENT = "#,\"generated_by='OpenQuake (synthetic)', checksum=1, investigation_time=1.0, ses_per_logic_tree_path=100000\"\n"  # noqa: E501
STATES = """structure,state,measure,median,beta,loss,per_length_m
viaduct,minor,pgv_cm_s,40,0.5,50000,100
viaduct,major,pgv_cm_s,110,0.5,600000,100
"""
STUDY = """
datasets:
  fields: {kind: ground_motion_fields, path: fields}
  lines: {kind: lines, path: lines.geojson}
  states: {kind: damage_states, path: states.csv}
models:
  rail: {kind: aggregate_loss, damage_states: states}
analyses:
  risk: {kind: line_loss, lines: lines, loss_model: rail, sources: fields}
"""


def write_csv(path: Path, comment: str = COMMENT, **columns: object) -> None:
    with path.open("wb") as file:
        file.write((comment + ",".join(columns) + "\n").encode())
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
        pyarrow.csv.write_csv(pa.table(columns), file, options)


def write_study(folder: Path, events: int, form: str) -> None:
    """The sites are 1 km apart along the line. The plain table's rows are in random order."""
    random, ids = np.random.default_rng(1), np.arange(events)
    lon, lat = np.full(SITES, 175.25), (-41 + 0.009 * np.arange(SITES)).round(3)
    pairs = np.sort(random.permutation(events * SITES)[: events * SITES * 4 // 5])
    event, site = np.divmod(pairs if form == "OpenQuake" else random.permutation(pairs), SITES)
    pgv = (random.lognormal(1.5, 0.8, events)[event] * random.lognormal(0, 0.6, len(event))).round(
        4
    )
    (run := folder / "fields").mkdir()
    if form == "OpenQuake":
        names = pa.array([f"site{number:04}" for number in range(SITES)])
        shaking = {"gmv_PGV": pgv, "gmv_PGA": (pgv / 90).round(6)}
        write_csv(
            run / "gmf-data_1.csv", event_id=event, **shaking, custom_site_id=names.take(site)
        )
        write_csv(run / "sitemesh_1.csv", custom_site_id=names, lon=lon, lat=lat)
        write_csv(run / "events_1.csv", event_id=ids, rup_id=ids, rlz_id=ids % 2, year=ids + 1)
        write_csv(run / "ruptures_1.csv", rup_id=ids, source_id=ids % 20, mag=5 + ids % 30 / 10)
        write_csv(run / "realizations_1.csv", rlz_id=[0, 1], weight=[0.6, 0.4])
    else:
        table = {"event_id": event, "lon": lon[site], "lat": lat[site], "pgv_cm_s": pgv}
        write_csv(run / "fields.csv", "# synthetic\n", **table, annual_rate=np.full(len(pgv), 5e-6))
    line = {
        "type": "Feature",
        "properties": {"line": "Main", "structure": "viaduct"},
        "geometry": {"type": "LineString", "coordinates": [[lon[0], lat[0]], [lon[-1], lat[-1]]]},
    }
    layer = {"type": "FeatureCollection", "features": [line]}
    (folder / "lines.geojson").write_text(json.dumps(layer))
    (folder / "states.csv").write_text(STATES)
    (folder / "study.yaml").write_text(STUDY)


if __name__ == "__main__":
    events = round(EVENTS * float(sys.argv[1] if sys.argv[1:] else 1))
    for form in ("OpenQuake", "a shuffled table"):
        with tempfile.TemporaryDirectory() as scratch:
            # In a process of its own, whose memory would otherwise count as the command's.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_study, Path(scratch), events, form).result()
            seconds, peak = command("run", scratch)
            reading_s = step_seconds(Path(scratch), "fields")
            report(
                f"Run on {events * SITES * 4 // 5:,} rows of fields from {form}",
                f"{seconds:.0f} s ({reading_s:.0f} s to read), {peak:.2f} GB",
                "120 s, 3 GB",
            )
