"""The analysis line_loss."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...data_contracts.hazard.sources import SOURCES
from ...data_contracts.outcomes import ALL, ANNUAL_LOSS, SCENARIO_DAMAGE, SCENARIO_LOSS
from ...models.arrays import Floats
from ...models.rail.line_loss import LineRisk, line_loss
from ...models.risk.estimates import Estimate
from ...models.risk.risk_curves import Reporting
from ...models.risk.sampling import Draws
from ...models.risk.screening import UNSAMPLED_SHARE, Outlook
from ...steps.labels import Label
from ...steps.step import Step, Tables
from ..risk import driver
from ..risk.earthquakes import check_places
from ..risk.inspections import inspections, of_states
from . import suspension
from .kinds import LineLoss
from .line_tables import LineTables, segment_tables
from .repairs import Repairs, by_line, has_times
from .retrofits import options_of, stretches_for
from .segments import places_of, priced_segments, segments_of
from .stretches import stretches_of
from .track import Track
from .works import LineWorks


def check(settings: LineLoss, step: Step) -> None:
    if settings.loss_model in step.upstream:
        segments = priced_segments(settings, step)[0]
    else:
        segments = segments_of(settings, step, by_structure=True)
    check_places(step, settings, places_of(settings, step, segments))
    for key in ("fares_per_day", "crews"):
        by_line(settings, step, key, list(segments.line.unique()))
    for name, work in settings.retrofits.items():
        stretches_for(step, name, work, stretches_of(segments))


def compute(settings: LineLoss, step: Step) -> Tables:
    track, outlooks, damage, by_segment = Track(settings, step), [], [], []
    timed = _asked_rightly(settings, step, track)
    for name, (integrated, outlook) in zip(track.lines, track.integrated(), strict=True):
        outlooks.append(outlook)
        damage.append(track.damage(name, integrated))
        if settings.sources:
            by_segment.append(
                segment_tables(track, name, integrated, settings.return_periods_years)
            )
    states = pd.concat(damage, ignore_index=True)
    tables = driver.damage_tables(states, states.reached.to_numpy(), bool(settings.sources))
    if settings.shaking:
        tables |= inspections(step, settings.shaking, of_states(tables[SCENARIO_DAMAGE], "part"))
    losses = (
        _in_a_year(settings, step, track, outlooks, by_segment)
        if settings.sources
        else _in_one_earthquake(settings, step, track, outlooks)
    )
    tables |= losses
    if timed or settings.retrofits:
        repairs = Repairs(settings, step, track, Outlook.together(outlooks))
        tables |= suspension.tables(settings, step, repairs) if timed else {}
        tables |= LineWorks(settings, step, repairs, timed).tables() if settings.retrofits else {}
    return tables


def _asked_rightly(settings: LineLoss, step: Step, track: Track) -> bool:
    """Refuses what long work would come upon late. Whether stops can be timed."""
    if settings.retrofits:
        options_of(settings, step, track, track.all_units)
    for name in settings.scenarios or ():
        if name in step.upstream:
            track.mapped(name)
    return has_times(settings, step, track.states, track.structures())


def _in_a_year(
    settings: LineLoss,
    step: Step,
    track: Track,
    outlooks: list[Outlook],
    by_segment: list[tuple[pd.DataFrame, pd.DataFrame]],
) -> Tables:
    reporting = Reporting(np.array(settings.confidence), float(track.earthquakes.rate.sum()))

    def risks(lines: Track, outlooks: list[Outlook]) -> list[LineRisk]:
        return line_loss(
            list(lines.lines.values()),
            outlooks,
            reporting,
            samples=settings.samples,
            seed=step.study["seed"],
            screening=settings.screening,
            workers=step.workers,
        )

    results, in_totals = risks(track, outlooks), outlooks
    if track.in_totals is not track:
        in_totals = track.in_totals.outlooks()
        results[-1] = risks(track.in_totals, in_totals)[-1]
    source_names = step.table(str(settings.sources), SOURCES).set_index("source_id").source_name
    tables = LineTables(track, reporting, results).all(source_names, by_segment, in_totals)
    tables[ANNUAL_LOSS] = pd.concat(
        driver.annual_loss(name, reporting, result.risks["mean"])
        for name, result in zip([*track.lines, ALL], results, strict=False)
    )
    _record(step, settings, track, results)
    subjects: list[str | Label] = [*track.lines, _all_lines(track)]
    for subject, result in zip(subjects, results, strict=False):
        sources = driver.by_source(track.events, track.earthquakes.rate * result.outlook.mean)
        # The headline is the integral, to which the stretches and the sources add up.
        exact = Estimate(np.array(track.earthquakes.rate @ result.outlook.mean), np.zeros(()))
        risk = replace(result.risks["mean"], annual_expected_loss=exact)
        driver.annual_headlines(step, subject, reporting, risk, sources)
    return tables


def _all_lines(track: Track) -> Label:
    return Label("all_lines", "All lines" + " together" * ("All lines" in track.lines))


def _in_one_earthquake(
    settings: LineLoss, step: Step, track: Track, outlooks: list[Outlook]
) -> Tables:
    drawn = settings.damage_correlation is not None
    certain = not drawn and track.earthquakes.variability.sigma_log10 == 0
    draws = Draws.of_one(2 if certain else settings.samples)

    def losses(lines: Track, outlooks: list[Outlook]) -> dict[str, tuple[Floats, float]]:
        return {
            name: (
                np.full((2, 2), outlook.mean[0])
                if certain
                else line.drawn(draws.event, draws.number, step.study["seed"], step.workers),
                outlook.mean[0],
            )
            for (name, line), outlook in zip(lines.lines.items(), outlooks, strict=True)
        }

    subjects, once = losses(track, outlooks), track.in_totals
    if len(subjects) > 1:
        parts = subjects if once is track else losses(once, once.outlooks())
        samples, means = zip(*parts.values(), strict=True)
        subjects[ALL] = np.sum(samples, axis=0, dtype=float), sum(means)
    if not drawn:
        none = Label("no_range_here", ": here it has none") if certain else ""
        message = Label(
            "damage_not_drawn",
            "Loss is its mean at each level of shaking, so its range is too narrow{none}. "
            "'damage_correlation' draws the damage.",
            none=none,
        )
        step.note("warning", "damage_not_drawn", message, caveat="left_out")
    table = pd.concat(
        driver.scenario_loss(name, loss, damaged > 0 if drawn else None, mean)
        for name, ((loss, damaged), mean) in subjects.items()
    )
    for row in table.to_dict("records"):
        whole = row["subject"] == ALL
        driver.scenario_headlines(step, _all_lines(track) if whole else row["subject"], row)
    return {SCENARIO_LOSS: table}


def _record(step: Step, settings: LineLoss, track: Track, results: list[LineRisk]) -> None:
    count, rate = np.max([result.count for result in results], axis=0), track.earthquakes.rate
    sampled = int(np.count_nonzero(count))
    message = (
        f"{sampled:,} of {len(rate):,} ruptures are sampled, {count.sum():,} times in all, for "
        f"errors no larger than {settings.samples:,} draws of each would give."
    )
    if sampled < len(rate):
        message += (
            f" The rest, with at most {UNSAMPLED_SHARE:.1%} of any line's expected loss, stand in "
            "every sample with their mean loss."
        )
    step.note("info", "ruptures_sampled", message, sampled)
    for line, result in zip(track.lines, results, strict=False):
        estimate, exact = result.risks["mean"].annual_expected_loss, result.outlook.mean @ rate
        if exact == 0:
            said = Label("no_loss", "No earthquake in reach harms {line}.", line=line)
            step.note("warning", "no_loss", said)
        elif abs(estimate.value - exact) > 4 * estimate.standard_error + 2e-3 * exact:
            said = Label(
                "sampling_disagrees",
                "The sampled expected loss of {line} is {ratio:.2f} times the integrated one, "
                "more than its standard error explains. Raise 'samples'.",
                line=line,
                ratio=estimate.value / exact,
            )
            step.note("warning", "sampling_disagrees", said, float(estimate.value / exact))
