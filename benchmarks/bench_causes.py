"""What liquefaction, landslides and a tsunami add to the time of the study `tokyo-lines`."""

import shutil
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import yaml
from measure import SHARED, command, report, step_seconds

from quakeline import library

TOKYO_LINES = SHARED / "studies" / "tokyo-lines"


def with_causes(folder: Path) -> None:
    """Add Hazus's curves for displacement, and synthetic ones for a synthetic flood."""
    shaken = pd.read_csv(TOKYO_LINES / "damage_states.csv")
    entry = Path(library.__file__).with_name("hazus_railway_ground_failure.csv")
    moved = pd.read_csv(entry, comment="#").rename(columns={"loss (JPY)": "loss"})[shaken.columns]
    flooded = shaken.assign(measure="depth_m", median=[1, 2.5, 6] * 4)
    pd.concat([shaken, moved, flooded]).to_csv(folder / "damage_states.csv", index=False)
    lon, lat = np.meshgrid(np.arange(139.6, 140, 0.002), np.arange(35.5, 35.7, 0.002))
    depth_m = (30 * (35.69 - lat) + 5 * (lon - 139.8)).clip(min=0)
    flood = {"lon": lon.ravel(), "lat": lat.ravel(), "depth_m": depth_m.ravel()}
    pd.DataFrame(flood).round(3).to_csv(folder / "flood.csv", index=False)

    study = yaml.safe_load((folder / "study.yaml").read_bytes())
    study["datasets"]["flood"] = {"kind": "hazard_map", "path": "flood.csv"}
    study["models"]["sand"] = {"kind": "liquefaction", "terrain": "ground"}
    study["models"]["slopes"] = {"kind": "landslide", "terrain": "ground"}
    for analysis in study["analyses"].values():
        analysis |= {"ground_failure": ["sand", "slopes"], "tsunami": {"ANNKI": "flood"}}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))


def copy_into(folder: Path) -> Path:
    shutil.copytree(TOKYO_LINES, folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    text = (folder / "study.yaml").read_text()
    (folder / "study.yaml").write_text(text.replace("../../data", str(SHARED / "data")))
    return folder


def timed(causes: bool) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = copy_into(Path(scratch) / "study")
        if causes:
            with_causes(folder)
        return command("run", folder)[0], step_seconds(folder, "radial")


if __name__ == "__main__":
    if not TOKYO_LINES.is_dir():
        raise SystemExit(0)
    runs = [(*timed(False), *timed(True)) for _ in range(3)]
    whole, step, whole_after, step_after = map(median, zip(*runs, strict=True))
    for work, before, after, target in (
        ("tokyo-lines with all three causes", whole, whole_after, "twice"),
        ("Its step radial", step, step_after, "none"),
    ):
        report(work, f"{after:.1f} s, against {before:.1f} s", target)
