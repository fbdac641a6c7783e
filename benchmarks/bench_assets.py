"""Time histories, and each analysis of assets on 100,000 synthetic ones that all differ."""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from measure import command, report, step_seconds

from quakeline.models.fragility.motions import kanai_tajimi
from quakeline.models.fragility.oscillator import peak_ductility
from quakeline.warehouse.sql import run
from quakeline.warehouse.storage import Storage

ASSETS, SITES, STRUCTURES = 100_000, 1000, 200
EXAMPLES = Path(__file__).parent.parent / "examples"
random = np.random.default_rng(1)


def time_histories() -> None:
    motions = [kanai_tajimi(1, str(n), 0.5, 0.6, 60, 0.01) for n in range(625)]
    scales = np.geomspace(50, 5000, 16)
    peak_ductility(motions[0], 0.01, scales, 0.4, 0.4)  # loads the compiled code
    began = time.perf_counter()
    for motion in motions:
        peak_ductility(motion, 0.01, scales, 0.4, 0.4)
    report(
        "10,000 time histories of 60 s, on one core", f"{time.perf_counter() - began:.1f} s", "10 s"
    )


def tables() -> dict[str, pd.DataFrame]:
    def pick(prefix: str, count: int) -> np.ndarray:
        return np.char.add(prefix, random.integers(count, size=ASSETS).astype(str))

    def about(value: float) -> np.ndarray:
        return (value * random.uniform(0.6, 1.6, ASSETS)).round(3)

    names, site = np.char.add("a", np.arange(ASSETS).astype(str)), pick("site", SITES)
    common = {"site": site, "structure": pick("s", STRUCTURES), "amplification": about(1.4)}
    costs = {"survey_cost_per_m": 12e3, "repair_cost_per_m": about(8e4), "rebuild_cost_per_m": 15e4}
    return {
        "hazard_curves": pd.DataFrame(
            {"site": f"site{n}", "bedrock_pga_gal": gal, "annual_rate": (1 + n / 500) * 30 / gal**2}
            for n in range(SITES)
            for gal in np.geomspace(10, 4000, 20)
        ),
        "fragility_curves": pd.DataFrame(
            {
                "structure": f"s{n}",
                "state": state,
                "measure": "pga_gal",
                "median": (200 + n) * 2**state / 2,
                "beta": 0.4,
            }
            for n in range(STRUCTURES)
            for state in (1, 2, 3)
        ),
        "track_sections": pd.DataFrame(
            {"section": names, "line": pick("line", 50), **common, "length_m": about(100)}
            | {"presence": about(0.03), "derailment_median": about(900), "derailment_beta": 0.4}
        ),
        "piers": pd.DataFrame(
            {"pier": names, "route": pick("route", 50), **common, "new_cost": about(15e6)}
        ),
        "pipes": pd.DataFrame(
            {"pipe": names, "diameter_mm": 50 * random.integers(4, 40, ASSETS), "type": "jointed"}
            | {"site": site, "soil": "alluvium", "length_m": about(40), "unit_length_m": about(2.4)}
            | {"depth_m": about(3), **costs, "flow_m3_s": about(0.05), "people_served": about(500)}
        ),
    }


def analysis(
    kind: str, assets: str, study: Path, written: dict[str, pd.DataFrame], works: int = 0
) -> None:
    """With `works`, so many assets are each a candidate, under ten budgets."""
    example = yaml.safe_load((EXAMPLES / kind / "study.yaml").read_text())["analyses"]
    settings = [
        analysis_settings
        for analysis_settings in example.values()
        if analysis_settings["kind"] == kind
    ][-1]
    settings |= {"hazard": "hazard_curves", "retrofits": {"all": {"cost": 1e6, "strength": 1.5}}}
    settings |= {
        "derailment": {"sections": assets, "fragility": "fragility_curves"},
        "viaduct": {"piers": assets, "fragility": "fragility_curves", "traffic": None}
        | {"users_loss_per_day": {f"route{n}": 1e8 for n in range(50)}},
        "sewer": {
            "pipes": assets,
            "soils": "soil_layers",
            "risk_curve": "states",
            "intensities": None,
        },
    }[kind]
    settings["budgets"] = None
    if works:
        written = written | {assets: written[assets].head(works)}
        price = (
            {"cost": 2e5}
            if kind == "viaduct"
            else {"cost_per_m": 2e4 if kind == "derailment" else 2e3}
        )
        settings["retrofits"] = {"all": {**price, "strength": 1.5}}
        whole = (
            works * 2e5
            if kind == "viaduct"
            else written[assets].length_m.sum() * price["cost_per_m"]
        )
        settings["budgets"] = [float(whole * n / 12) for n in range(1, 11)]
    names = "hazard_curves", "fragility_curves", assets
    for name in names:
        written[name].to_csv(study / f"{name}.csv", index=False)
    shutil.copyfile(EXAMPLES / "sewer/soil.csv", study / "soil_layers.csv")
    datasets = {name: {"kind": name, "path": f"{name}.csv"} for name in (*names, "soil_layers")}
    (study / "study.yaml").write_text(
        yaml.safe_dump({"datasets": datasets, "analyses": {kind: settings}})
    )
    (study / "warehouse.duckdb").unlink(missing_ok=True)
    seconds, peak = command("run", study)
    with Storage(study / "warehouse.duckdb").reading() as connection:
        chosen = run(
            connection,
            "SELECT max(works), max(shortfall_at_most / net_benefit) FROM results.programmes",
        )
    measured = f"{step_seconds(study, kind):.0f} s ({seconds:.0f} s in all), {peak:.2f} GB"
    if works:
        measured += "; up to {:,} works, within {:.2%} of the best".format(*chosen[0])
        report(f"{kind}: {works:,} candidate works and ten budgets", measured, "30 s")
        return
    report(f"{kind}: 100,000 assets and a retrofit of each", measured, "30 s, 2 GB")


if __name__ == "__main__":
    time_histories()
    written = tables()
    with tempfile.TemporaryDirectory() as scratch:
        for kind, assets in (
            ("sewer", "pipes"),
            ("viaduct", "piers"),
            ("derailment", "track_sections"),
        ):
            analysis(kind, assets, Path(scratch), written)
            analysis(kind, assets, Path(scratch), written, works=5000)
