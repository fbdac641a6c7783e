"""The inputs that `quakeline sensitivity` varies, by how much, and where each kind has them."""

import math
from collections.abc import Callable
from functools import partial

from ..steps.uncertain import Changes, FinishedStep, Uncertain, found_at, scaled, times

_JMA_PER_DECADE = 1.72  # of PGV (Midorikawa et al. 1999)
_TYPICAL_JMA = 5.75
_MOST_CORRELATION = 0.99
_GROUNDS = "liquefaction", "landslide"
_CURVES = "damage_states", "fragility_curves", "components"


def _by_factor(
    columns: dict[str, str], settings: str = "", fitted: dict[str, str] | None = None
) -> Callable[[FinishedStep, float], Changes]:
    """Return the changes that multiply an input by a factor, wherever a step has it.

    `columns` are by kind of dataset, `settings` are of any step, and `fitted` are the keys of a
    model's or an analysis's own `scale`.
    """

    def changes(step: FinishedStep, factor: float) -> Changes:
        for column in columns.get(step.kind, "").split():
            if step.values(column, column):
                yield from scaled(step, column, *_factors(step, column, factor))
        if key := (fitted or {}).get(step.kind):
            yield ("scale", key), step.settings["scale"].get(key, 1) * factor
        yield from times(step, settings, factor)

    return changes


def _factors(step: FinishedStep, column: str, factor: float) -> list[dict[str, object]]:
    if step.kind == "components" and column == "days_median":  # a stock's are the days it lasts
        repaired = "repairable" in step.values("type", column)
        return [{"factor": factor, "where": {"type": "repairable"}}] * repaired
    if step.kind in _CURVES and column == "median":
        return [
            {"factor": _in_measure(factor, measure), "where": {"measure": measure}}
            for measure in sorted(step.values("measure", column))
        ]
    return [{"factor": factor}]


def _in_measure(factor: float, measure: str) -> float:
    """JMA intensity is a logarithm already, so it moves by what that factor on PGV would add."""
    if measure != "jma_intensity":
        return factor
    return 1 + _JMA_PER_DECADE * math.log10(factor) / _TYPICAL_JMA


def _medians(step: FinishedStep, factor: float) -> Changes:
    if step.kind == "fragility":
        factor = _in_measure(factor, step.settings["measure"])
    columns = dict.fromkeys(_CURVES, "median") | {"pipes": "rank_a_mm rank_b_mm"}
    columns |= {"track_sections": "derailment_median", "roads": "washout_median_m"}
    return _by_factor(columns, fitted={"fragility": "median"})(step, factor)


def _other_choice(key: str, choices: set[str], step: FinishedStep, _: float) -> Changes:
    if step.kind == "source_model" and step.values("mean_interval_years", "mean_interval_years"):
        yield (key,), min(choices - {step.settings[key]})


def _shaking_correlation(step: FinishedStep, factor: float) -> Changes:
    hazards = {step.kind_named_by(key) for key in ("hazard", "sources", "shaking")}
    if hazards & {"hazard_curves", "site_hazard", "ground_motion_fields"}:  # which draw no shaking
        return
    for key, share in found_at(step.settings, "variability.between_event_share"):
        yield key, min(share * factor, 1)
    yield from times(step, "variability.correlation_range_km", factor)


def _damage_correlation(step: FinishedStep, amount: float) -> Changes:
    for pattern in ("damage_correlation", "simulation.damage_correlation"):
        for key, value in found_at(step.settings, pattern):
            yield key, min(max(value + amount, 0), max(value, _MOST_CORRELATION))


INPUTS = (
    Uncertain("medians", (0.9, 1.1), _medians),
    Uncertain(
        "beta",
        (0.8, 1.2),
        _by_factor(
            dict.fromkeys(_CURVES, "beta")
            | {"track_sections": "derailment_beta", "roads": "washout_beta"},
            "capacity_cov response_cov",
            {"fragility": "beta"},
        ),
    ),
    Uncertain(
        "repair_costs",
        (0.8, 1.2),
        _by_factor(
            {"damage_states": "loss", "piers": "new_cost"}
            | {"pipes": "survey_cost_per_m repair_cost_per_m rebuild_cost_per_m"},
            "cost_per_closure levels.*.structure_per_m levels.*.equipment_per_m "
            "prices.car_destroyed prices.car_repaired",
        ),
    ),
    Uncertain(
        "day_costs",
        (0.8, 1.2),
        _by_factor(
            {},
            "fares_per_day loss_per_day users_loss_per_day prices.day_stopped tariff_per_m3 "
            "loss_per_person_day vehicles.*.per_minute vehicles.*.per_km lost_trip_cost",
        ),
    ),
    Uncertain(
        "works_costs",
        (0.8, 1.2),
        _by_factor(
            {},
            "retrofits.*.cost retrofits.*.cost_per_m measures.*.cost measures.*.annual_cost "
            "options.*.cost options.*.annual_cost",
        ),
    ),
    Uncertain(
        "repair_times",
        (1 / 1.5, 1.5),
        _by_factor(
            dict.fromkeys(_CURVES, "days_median") | {"roads": "washout_days_median"},
            "states.*.days_closed levels.*.days_stopped levels.*.days_stopped_derailed days_out",
        ),
    ),
    Uncertain(
        "ground",
        (0.8, 1.2),
        _by_factor(
            dict.fromkeys(("site_amplification", "piers", "track_sections"), "amplification"),
            "ground annual.ground parametric.*.station.ground",
        ),
    ),
    Uncertain(
        "rates",
        (0.8, 1.2),
        _by_factor(dict.fromkeys(("source_model", "hazard_curves"), "annual_rate")),
    ),
    Uncertain(
        "source_case",
        None,
        partial(_other_choice, "case", {"average", "maximum"}),
    ),
    Uncertain(
        "fault_rates",
        None,
        partial(_other_choice, "rates", {"poisson", "time_dependent"}),
    ),
    Uncertain("shaking_correlation", (0.5, 2), _shaking_correlation),
    Uncertain("damage_correlation", (-0.3, 0.3), _damage_correlation, added=True),
    Uncertain(
        "closure_rates",
        (1 / 1.5, 1.5),
        _by_factor({}, fitted={"road_recovery": "closures"}),
    ),
    Uncertain(
        "closure_times",
        (0.5, 2),
        _by_factor({}, fitted={"road_recovery": "days"}),
    ),
    Uncertain(
        "ground_failure", (1 / 3, 3), _by_factor({}, fitted=dict.fromkeys(_GROUNDS, "chance"))
    ),
    Uncertain(
        "displacement", (0.5, 2), _by_factor({}, fitted=dict.fromkeys(_GROUNDS, "displacement"))
    ),
    Uncertain("flood_depths", (1 / 1.3, 1.3), _by_factor({"hazard_map": "depth_m"})),
)
