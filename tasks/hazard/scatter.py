"""The scatter about a map at some places: the map's own, or what a step asks for."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...data_contracts.hazard.readings import SCENARIO_STATIONS
from ...models.arrays import Floats
from ...models.hazard.conditioning import Stations
from ...models.hazard.earthquakes import Earthquakes
from ...models.hazard.midorikawa_1999 import LOG_PGV_PER_LOG_PGA
from ...models.hazard.variability import Variability
from ...steps.labels import Label
from ...steps.step import Step
from .kinds import Scenario
from .maps import Map, has_own_scatter
from .observed import stations_of
from .options import Shaken, VariabilityOptions


@dataclass(frozen=True)
class Scatter:
    sigma_log10: Floats
    variability: Variability
    stations: Stations | None = None

    def around(
        self, lon: Floats, lat: Floats, median: Floats, measure: str = "pgv_cm_s"
    ) -> Earthquakes:
        about = self.sigma_log10, self.variability, measure, self.stations
        return Earthquakes.of_map(lon, lat, median, *about)


def note_scatter(step: Step, variability: Variability) -> None:
    """How draws of shaking vary together, which decides the tail of any sum over places."""
    if variability.sigma_log10 == 0:
        return
    share, cut = variability.between_event_share, variability.truncation
    ends = (
        Label("cut_at", "cut at ±{sigmas:g}σ", sigmas=variability.cut_sigmas)
        if cut
        else Label("not_cut", "not cut")
    )
    message = Label(
        "between_event_share",
        "The scatter of shaking has a between-event share of {share:g} of its variance, "
        "common to all places. The rest is correlated over a range of {range_km:g} km. The "
        "scatter is {ends}.",
        share=share,
        range_km=variability.correlation_range_km,
        ends=ends,
    )
    step.note("assumption", "between_event_share", message, share)


def is_scattered(step: Step, settings: Shaken) -> bool:
    return bool(settings.variability) or has_own_scatter(step, settings.shaking)


def takes_own_scatter(step: Step, settings: Shaken) -> bool:
    stated = settings.variability and settings.variability.sigma_log10 is not None
    return not stated and has_own_scatter(step, settings.shaking)


def own_scatter(
    step: Step, settings: Shaken, found: Map, at_places: pd.DataFrame, measure: str
) -> Scatter:
    """Of the log of `measure`, which is pgv_cm_s or pga_gal, from the map's `sigmas_at` places."""
    every = pd.concat([found.sigmas, at_places], ignore_index=True)
    of_pgv, of_pga = every.sigma_log10, every.pga_sigma_log10
    if measure == "pga_gal":
        wanted, other = of_pga, of_pgv
    elif found.measure.startswith("pga"):  # which is carried as PGV, and converted back
        wanted, other = of_pga * LOG_PGV_PER_LOG_PGA, of_pgv
    else:
        wanted, other = of_pgv, of_pga
    if wanted[: len(found.sigmas)].isna().any() and step.upstream[found.name].kind != "scenario":
        message = Label(
            "scatter_borrowed",
            "Where '{name}' lacks the scatter of PGV or of PGA, it takes the other's, or else "
            "the greatest that it has.",
            name=found.name,
        )
        step.note("assumption", "scatter_borrowed", message)
    by_cell = wanted.fillna(other)
    sigma = by_cell.fillna(by_cell.max()).to_numpy()[len(found.sigmas) :]
    options, stations = settings.variability or VariabilityOptions(), None
    if isinstance(source := step.upstream[found.name].settings, Scenario):
        assert source.variability
        if options not in (VariabilityOptions(), source.variability):
            message = Label(
                "variability_not_used",
                "The scatter is that of '{name}', so this step's is not used.",
                name=found.name,
            )
            step.note("warning", "variability_not_used", message)
        options = source.variability
        if len(used := step.table(found.name, SCENARIO_STATIONS).query("status == 'used'")):
            stations = stations_of(used, options)
    message = Label(
        "own_scatter",
        "The shaking of '{name}' is drawn with the map's own scatter. 'variability: "
        "{{sigma_log10: 0}}' takes it as exact.",
        name=found.name,
    )
    step.note("assumption", "own_scatter", message)
    # The range is the whole map's, so that a place's figures don't depend on the other places.
    span = np.floor(100 * by_cell.min()) / 100, np.ceil(100 * by_cell.max()) / 100
    variability = replace(
        Variability(**options.model_dump()), sigma_log10=None, sigma_range_log10=span
    )
    return Scatter(sigma, variability, stations)
