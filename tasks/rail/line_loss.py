"""The analysis line_loss."""

import numpy as np
import pandas as pd

from ...data_contracts.columns import LINE
from ...data_contracts.hazard.sources import SOURCES
from ...data_contracts.outcomes import ALL
from ...labels import Label
from ...models.rail.line_loss import LineRisk, line_loss, lines_subject
from ...models.risk.screening import UNSAMPLED_SHARE, Outlook
from ...models.risk.subject import Subject
from ...problems import InputError, suggest_or_list
from ...steps.joins import Known
from ...steps.step import Step, Tables
from ..risk.driver import Assessment, by_source
from ..risk.earthquakes import check_places
from ..risk.inspections import inspections, of_states
from . import suspension
from .kinds import LineLoss
from .line_tables import LineTables, segment_tables
from .repairs import LineRepairs, by_line, has_times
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
    assessment = Assessment(step, track.earthquakes, settings.confidence)
    states = assessment.damage(states, states.reached.to_numpy())
    if settings.sources:
        tables = _in_a_year(settings, step, assessment, track, outlooks, by_segment)
    else:
        _in_one_earthquake(settings, step, assessment, track, outlooks)
        tables = inspections(step, settings.shaking, of_states(states, "part"))
    if timed or settings.retrofits:
        repairs = LineRepairs(settings, step, track, Outlook.together(outlooks))
        tables |= suspension.tables(settings, step, assessment, repairs) if timed else {}
        tables |= LineWorks(settings, step, repairs, timed).tables() if settings.retrofits else {}
    return tables | assessment.tables()


def subject(settings: LineLoss, step: Step, name: str, part: str | None, annual: bool) -> Subject:
    """Return the step `name`, or its line `part`, for a step that adds or prices its loss."""
    track = Track(settings, step)
    if part is not None:
        part = Known(step, LINE, list(track.lines), f"'{name}'").name(part, ("part",))
        if part not in track.lines:
            hint = suggest_or_list(part, track.lines)
            raise InputError(step.problem(("part",), f"'{name}' has no line '{part}'.{hint}"))
        track.lines = {part: track.lines[part]}
    lines = (track.in_totals if part is None else track).with_outlooks()
    return lines_subject({name: lines}, step.study["seed"], settings.screening, step.workers)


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
    assessment: Assessment,
    track: Track,
    outlooks: list[Outlook],
    by_segment: list[tuple[pd.DataFrame, pd.DataFrame]],
) -> Tables:
    reporting = assessment.reporting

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
    _record(step, settings, track, results)
    for (name, title), result in zip(_titles(track).items(), results, strict=False):
        sources = by_source(track.events, track.earthquakes.rate * result.outlook.mean)
        # The headline is the integral, to which the stretches and the sources add up.
        mean = result.outlook.total(track.earthquakes)
        assessment.annual_loss(name, result.risks["mean"], title, mean, sources)
    return tables


def _titles(track: Track) -> dict[str, str]:
    whole = Label("all_lines", "All lines" + " together" * ("All lines" in track.lines))
    return {name: name for name in track.lines} | {ALL: whole}


def _in_one_earthquake(
    settings: LineLoss, step: Step, assessment: Assessment, track: Track, outlooks: list[Outlook]
) -> None:
    each, seed = list(zip(track.lines.values(), outlooks, strict=True)), step.study["seed"]
    groups = {name: [own] for name, own in zip(track.lines, each, strict=True)}
    if len(each) > 1:
        groups[ALL] = each if track.in_totals is track else track.in_totals.with_outlooks()
    lines = lines_subject(groups, seed, False, step.workers)
    assessment.run(lines, lines.draws(settings.samples, seed), _titles(track))
    if settings.damage_correlation is None:
        message = Label(
            "damage_not_drawn",
            "Loss is its mean at each level of shaking, so its range is too narrow{none}. "
            "'damage_correlation' draws the damage.",
            none=""
            if track.earthquakes.scattered
            else Label("no_range_here", ": here it has none"),
        )
        step.note("warning", "damage_not_drawn", message, caveat="left_out")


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
