"""The sampling loop's speed, and the engine's memory, on synthetic ruptures and track."""

import resource
import time

import numpy as np
from measure import gigabytes, report

from quakeline.models.arrays import Floats
from quakeline.models.hazard import levels
from quakeline.models.hazard.anchors import Anchors
from quakeline.models.hazard.shaking import Ruptures, Shaking
from quakeline.models.hazard.surfaces import Surfaces
from quakeline.models.hazard.variability import Variability
from quakeline.models.parallel import SERIAL, Workers
from quakeline.models.rail.line import Line
from quakeline.models.rail.line_loss import LineRisk, line_loss
from quakeline.models.rail.omine_2011 import damage_function, fragility
from quakeline.models.risk.earthquakes import Earthquakes
from quakeline.models.risk.integration import Exposure, tabulated
from quakeline.models.risk.risk_curves import Reporting
from quakeline.models.risk.sampling import Draws

RUPTURES, SEGMENTS, LINES, SAMPLES = 10_000, 800, 4, 500


def world(count: int = RUPTURES, segments: int = SEGMENTS) -> list[Line]:
    random, index = np.random.default_rng(0), np.arange(count)
    lon, lat, depth_km, mw = random.uniform([139, 35, 5, 5], [140.5, 36.2, 60, 7.5], (count, 4)).T
    ruptures = Ruptures(
        index.astype(str),
        np.full(count, 1e-4),
        mw,
        depth_km,
        np.full(count, "crustal"),
        np.full(count, "none"),
        index,
        Surfaces.from_patches(index, lon, lat, depth_km),
    )
    reached = fragility(levels.PGV_CM_S, np.array([20.0, 80]), np.array([0.5, 0.5]))
    loss_per_m = tabulated(damage_function(reached, np.array([1e4, 1e5])))
    sites = np.linspace(139.2, 140.08, segments), np.full(segments, 35.6)
    shaking = Shaking(ruptures, *sites, Variability())
    return lines_of(shaking, random.uniform(1, 2, segments), loss_per_m, LINES)


def lines_of(shaking: Shaking, ground: Floats, loss_per_m: Floats, count: int) -> list[Line]:
    """So many lines of 100 m segments, end to end, with medians 1 km apart."""
    first = np.linspace(0, len(ground), count + 1, dtype=int)
    earthquakes = Earthquakes.of_ruptures(
        shaking, ground, Anchors.along(shaking.lon, shaking.lat, first, 1.0)
    )
    every = np.arange(first[1])
    exposure = Exposure(every, np.full(len(every), 100.0), 0 * every, loss_per_m[None])
    return [Line(earthquakes.at(start + every), exposure) for start in first[:-1]]


def engine(lines: list[Line], samples: int, workers: Workers = SERIAL) -> LineRisk:
    """The whole engine. It gives the risk of all the lines."""
    by_line = [line.integrated(workers)[1] for line in lines]
    reporting = Reporting(np.array([0.99]), float(lines[0].earthquakes.rate.sum()))
    return line_loss(lines, by_line, reporting, samples=samples, seed=1, workers=workers)[-1]


if __name__ == "__main__":
    lines = world()
    engine(world(10), 2)  # compiles
    draws = Draws(lines[0].earthquakes.rate, np.full(RUPTURES, SAMPLES))
    began = time.process_time()
    for line in lines:
        line.loss_in(draws, 1, Workers(2))
    speed = RUPTURES * SEGMENTS * SAMPLES / (time.process_time() - began) / 1e6
    report(
        "Sampling, correlated, with its set-up", f"{speed:.0f} million draws/CPU s", "100 million"
    )

    for samples in (SAMPLES, 10 * SAMPLES):
        began = time.perf_counter()
        engine(lines, samples, Workers(2))
        peak = gigabytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        measured = f"{time.perf_counter() - began:.1f} s, {peak:.2f} GB"
        report(
            f"{RUPTURES:,} ruptures, {SEGMENTS} segments, {samples:,} samples",
            measured,
            "none",
        )
