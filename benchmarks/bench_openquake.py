"""Event-based loss of one line beside OpenQuake: the same ruptures, sites, models and draws.

Two things can't be matched. OpenQuake cuts the between- and within-event scatter each at 3 sigma,
where we cut their sum, and its earth is a sphere. An argument gives another number of ruptures.
"""

import csv
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import quakeline  # noqa: F401  before numpy, as in the command, so that idle threads rest

# isort: split
import numpy as np
from bench_line_loss import engine, lines_of
from measure import gigabytes, report

from quakeline.models.arrays import Floats
from quakeline.models.geometry.earth import GEOD
from quakeline.models.hazard import levels
from quakeline.models.hazard.shaking import Ruptures, Shaking
from quakeline.models.hazard.surfaces import Surfaces
from quakeline.models.hazard.variability import Variability
from quakeline.models.rail.line import Line
from quakeline.models.rail.omine_2011 import damage_function, fragility
from quakeline.models.risk.estimates import Estimate
from quakeline.models.risk.sampling import Draws, draws_needed

RUPTURES, SITES, SAMPLES = 2000, 200, 500
ANNUAL_RATE, SEGMENT_M, SCATTER = 1e-4, 100.0, Variability()
# One factor for all, since OpenQuake's Si and Midorikawa takes one Vs30 for all.
AMPLIFICATION = 1.5
LON, LAT = np.linspace(139.64, 139.86, SITES), np.full(SITES, 35.6)

# Both sides interpolate this table. It starts from no loss, so OpenQuake may drop weaker shaking,
# as its users have it do.
SURFACE_PGV_CM_S = np.geomspace(5, 1000, 40)
LOSS_PER_M = damage_function(
    fragility(SURFACE_PGV_CM_S, np.array([20.0, 80]), np.array([0.5, 0.5])), np.array([1e4, 1e5])
) * (np.arange(40) > 0)

# Allowed for the two things that can't be matched, on top of three standard errors.
MEAN_TOLERANCE = 0.01
# The scatter of a rupture's loss is what shows that the correlation is the same.
SD_TOLERANCE = 0.03

HERE = Path(__file__).parent
PEER = HERE.parent / ".venv/openquake/bin/python"
NRML = '<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">{}</nrml>'


def faults(count: int) -> Floats:
    """Upright rectangles, a row each: lon, lat, depth, Mw, strike, length and width (km)."""
    drawn = np.random.default_rng(0).uniform(
        [139, 35, 10, 5, 0], [140.5, 36.2, 20, 7.5, 360], (count, 5)
    )
    length_km = 10 ** (0.5 * drawn[:, 3] - 1.88)
    return np.column_stack([drawn, length_km, np.minimum(length_km / 2, 18)])


def line_of(count: int) -> Line:
    lon, lat, depth_km, mw, strike_deg, length_km, width_km = faults(count).T.copy()
    index = np.arange(count)
    ruptures = Ruptures(
        index.astype(str),
        np.full(count, ANNUAL_RATE),
        mw,
        depth_km,
        np.full(count, "crustal"),
        np.full(count, "none"),
        index,
        Surfaces.from_patches(index, lon, lat, depth_km, length_km, width_km, 0, strike_deg, 90),
    )
    loss_per_m = np.interp(levels.PGV_CM_S, SURFACE_PGV_CM_S, LOSS_PER_M)
    shaking = Shaking(ruptures, LON, LAT, SCATTER)
    return lines_of(shaking, np.full(SITES, AMPLIFICATION), loss_per_m, 1)[0]


def evenly(count: int) -> tuple[Estimate, Floats]:
    """OpenQuake's own draws: the expected loss, and each rupture's losses."""
    line = line_of(count)
    draws = Draws(line.earthquakes.rate, np.full(count, SAMPLES))
    loss = line.loss_in(draws, 1)
    return draws.total(loss), loss.reshape(count, SAMPLES).astype(float)


def as_surely(count: int) -> Estimate:
    """The expected loss alone, from draws shared out to give the same standard error."""
    line = line_of(count)
    rate, event_losses = line.earthquakes.rate, line.integrated()[1]
    draws = Draws.by_lot(
        rate, draws_needed(rate, [event_losses.spread], SAMPLES), line.earthquakes.keys(1, "chosen")
    )
    return draws.total(line.loss_in(draws, 1))


def whole(count: int) -> Estimate:
    """All that the step `line_loss` computes, with its four curves."""
    return engine([line_of(count)], SAMPLES).risks["mean"].annual_expected_loss


def timed(work: Callable[[int], Any], count: int) -> tuple[float, Any]:
    """CPU seconds from the bare numbers, as the median of five short runs, and the result."""
    work(10)  # compiles
    seconds = []
    for _ in range(5):
        began = time.process_time()
        result = work(count)
        seconds.append(time.process_time() - began)
    return float(np.median(seconds)), result


def write_ruptures(path: Path, count: int) -> None:
    region, kind = "Active Shallow Crust", "ParametricProbabilisticRupture PlanarSurface"
    extra = json.dumps({"occurrence_rate": ANNUAL_RATE})
    with path.open("w", newline="") as file:
        file.write(f"#,,,,,,,,,,trts=['{region}']\n")
        file.write("seed,mag,rake,lon,lat,dep,multiplicity,trt,kind,mesh,extra\n")
        rows = csv.writer(file, lineterminator="\n")
        for at, fault in enumerate(faults(count).tolist()):
            lon, lat, depth_km, mw, strike_deg, length_km, width_km = fault
            lons, lats, _ = GEOD.fwd(
                [lon] * 4, [lat] * 4, [strike_deg + 180, strike_deg] * 2, [500 * length_km] * 4
            )
            depths_km = [depth_km - width_km / 2] * 2 + [depth_km + width_km / 2] * 2
            mesh = json.dumps([[[lons], [lats], [depths_km]]])
            rows.writerow([at + 1, mw, 0, lon, lat, depth_km, 1, region, kind, mesh, extra])


def write_job(folder: Path, count: int) -> Path:
    folder.mkdir()
    write_ruptures(folder / "ruptures.csv", count)
    value = SEGMENT_M * LOSS_PER_M[-1]
    assets = (f"s{at},{LON[at]},{LAT[at]},track,1,{value}" for at in range(SITES))
    (folder / "assets.csv").write_text(
        "\n".join(["id,lon,lat,taxonomy,number,structural", *assets])
    )
    exposure = """
        <exposureModel id="line" category="buildings" taxonomySource="none">
          <description>A synthetic line</description>
          <conversions><costTypes>
            <costType name="structural" type="aggregated" unit="JPY"/>
          </costTypes></conversions>
          <assets>assets.csv</assets>
        </exposureModel>"""
    (folder / "exposure.xml").write_text(NRML.format(exposure))
    bedrock_pgv_cm_s, ratios, covs = (
        " ".join(map(str, values))
        for values in (
            SURFACE_PGV_CM_S / AMPLIFICATION,
            LOSS_PER_M / LOSS_PER_M[-1],
            0 * LOSS_PER_M,
        )
    )
    vulnerability = f"""
        <vulnerabilityModel id="line" assetCategory="buildings" lossCategory="structural">
          <description>Synthetic track</description>
          <vulnerabilityFunction id="track" dist="LN">
            <imls imt="PGV">{bedrock_pgv_cm_s}</imls>
            <meanLRs>{ratios}</meanLRs>
            <covLRs>{covs}</covLRs>
          </vulnerabilityFunction>
        </vulnerabilityModel>"""
    (folder / "vulnerability.xml").write_text(NRML.format(vulnerability))
    settings = {
        "description": "A synthetic line",
        "calculation_mode": "event_based_risk",
        "rupture_model_file": "ruptures.csv",
        "exposure_file": "exposure.xml",
        "structural_vulnerability_file": "vulnerability.xml",
        # Each rupture occurs exactly SAMPLES times, in the years that this takes at its rate.
        "number_of_ground_motion_fields": SAMPLES,
        "investigation_time": SAMPLES / ANNUAL_RATE,
        "risk_investigation_time": 1,
        "gsim": "SiMidorikawa1999Asc",
        "reference_vs30_value": 400,
        "maximum_distance": 300,
        "truncation_level": SCATTER.truncation,
        "with_betw_ratio": np.sqrt(1 / SCATTER.between_event_share - 1),
        "ground_motion_correlation_model": "JB2009",  # whose range for PGV is our 25.7 km
        "ground_motion_correlation_params": '{"vs30_clustering": False}',
        # What spares OpenQuake work without changing its answer.
        "minimum_intensity": SURFACE_PGV_CM_S[0] / AMPLIFICATION,
        "ignore_covs": "true",
        "ground_motion_fields": "false",
    }
    job = folder / "job.ini"
    job.write_text(
        "\n".join(["[general]", *(f"{key} = {value}" for key, value in settings.items())])
    )
    return job


def theirs(count: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        jobs = write_job(Path(scratch, "warm"), 10), write_job(Path(scratch, "timed"), count)
        done = subprocess.run(
            [PEER, HERE / "peer_openquake.py", *jobs], capture_output=True, text=True, cwd=scratch
        )
    if done.returncode:
        raise SystemExit(done.stderr[-2000:])
    result = json.loads(done.stdout.splitlines()[-1])
    if result["sites"] != SITES or result["draws"] != [SAMPLES] * count:
        raise SystemExit("OpenQuake left out sites or draws, so the work is not the same")
    return result


def main(count: int) -> None:
    peer = theirs(count)  # first, since a child's peak memory starts from its parent's
    cpu_s, (annual, losses) = timed(evenly, count)
    max_rss = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

    millions = count * SITES * SAMPLES / 1e6
    print(f"{count:,} ruptures, {SITES} sites, {SAMPLES} draws of each rupture")
    for name, engine_cpu_s, rss in (
        ("Ours", cpu_s, max_rss),
        ("OpenQuake", peer["cpu_s"], peer["max_rss"]),
    ):
        speed = f"{millions / engine_cpu_s:.2f} million site-draws/CPU s"
        print(f"  {name:10} {engine_cpu_s:.2f} CPU s, {speed}, {gigabytes(rss):.2f} GB")
    report("Beside OpenQuake, at equal draws", f"{peer['cpu_s'] / cpu_s:.0f} times", "none")
    loss, error = float(annual.value), float(annual.standard_error)
    peer_loss = ANNUAL_RATE * sum(peer["mean_loss"])
    peer_error = ANNUAL_RATE * np.linalg.norm(peer["loss_sd"]) / np.sqrt(SAMPLES)
    for title, work in (("expected loss alone", as_surely), ("the whole step", whole)):
        own_s, own = timed(work, count)
        # Time goes as one over the variance.
        ratio = peer["cpu_s"] / own_s * (peer_error / own.standard_error) ** 2
        measured = f"{ratio:.0f} times: {own_s:.2f} s, ± {own.standard_error / own.value:.2%}"
        report(f"To the same standard error, {title}", measured, "1,000 times")
    allowed = 3 * np.hypot(error, peer_error) / peer_loss + MEAN_TOLERANCE
    gap = loss / peer_loss - 1
    report(
        "Annual expected loss, with its standard error",
        f"{loss:,.0f} ± {error:,.0f} ({gap:+.2%})",
        f"OpenQuake's {peer_loss:,.0f} ± {peer_error:,.0f}, within {allowed:.1%}",
    )
    squares = (losses - losses.mean(axis=1, keepdims=True)) ** 2
    deviation = np.sqrt(squares.mean(axis=1))
    sd = Estimate(deviation, squares.std(axis=1) / (2 * deviation * SAMPLES**0.5).clip(min=1e-9))
    sd_gap = sd.value.sum() / sum(peer["loss_sd"]) - 1
    # The peer's sampling error is taken to be as large as ours.
    sd_allowed = 3 * np.sqrt(2) * np.linalg.norm(sd.standard_error) / sd.value.sum() + SD_TOLERANCE
    report(
        "Standard deviation of loss, summed over ruptures",
        f"{sd_gap:+.2%}",
        f"OpenQuake's, within {sd_allowed:.1%}",
    )
    if not (abs(gap) <= allowed and abs(sd_gap) <= sd_allowed):
        raise SystemExit("the two calculations disagree")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else RUPTURES)
