"""The analysis line_loss."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ...data_contracts.columns import LINE
from ...data_contracts.hazard.maps import SCENARIO_RUPTURE
from ...data_contracts.hazard.sources import SOURCES
from ...data_contracts.outcomes import ALL
from ...labels import Label, list_of
from ...models.arrays import Floats
from ...models.hazard.midorikawa_1999 import convert
from ...models.parallel import Workers
from ...models.rail.line import Line
from ...models.rail.line_loss import LineRisk, line_loss, lines_subject
from ...models.rail.repairs import Operation, TrackRetrofits, annual_draws, job_exposure, suspension
from ...models.rail.track import Track
from ...models.risk.causes import Cause, squares
from ...models.risk.earthquakes import Earthquakes
from ...models.risk.integration import Integrated, integrate
from ...models.risk.sampling import Draws
from ...models.risk.screening import UNSAMPLED_SHARE, EventLosses
from ...models.risk.subject import Subject
from ...problems import InputError, raise_if_any, suggest, suggest_or_list
from ...steps.joins import Known
from ...steps.step import Step, Tables
from ..hazard.maps import Places, has_own_scatter
from ..hazard.options import VariabilityOptions
from ..risk.causes import tsunami_maps
from ..risk.driver import Assessment, by_source, of_states, recorded_by_cause
from ..risk.earthquakes import check_places, earthquakes_at
from . import line_tables
from .kinds import LineLoss
from .line_tables import NamedLines
from .retrofits import TrialEarthquake, retrofit_tables, retrofits_of, stretches_for
from .segments import TrackLayout, layout_of, places_of, segments_of, shaken_layout, stretches_of


def check(settings: LineLoss, step: Step) -> None:
    if settings.loss_model in step.upstream:
        layout = layout_of(settings, step, ["shaking"])
        segments, places = layout.segments, layout.places
    else:
        segments = segments_of(settings, step, by_structure=True)
        # The curves' own measure isn't known yet, and any fields can give this one.
        places = places_of(segments, step.path_of(settings.lines), "jma_intensity")
    ready = all(named.name in step.upstream for named in settings.references())
    if step.checking and ready and (settings.ground_failure or settings.tsunami):
        layout = shaken_layout(settings, step)[0]
        if settings.retrofits:
            retrofits_of(step, settings.retrofits, layout)
    else:
        check_places(step, settings, places)
    _operation(settings, step, list(segments.line.unique()))
    for name, work in settings.retrofits.items():
        stretches_for(step, name, work, stretches_of(segments))


def compute(settings: LineLoss, step: Step) -> Tables:
    # All that can be refused comes before the long work.
    layout, earthquakes, events = shaken_layout(settings, step)
    track, workers = layout.track, step.workers
    offer = retrofits_of(step, settings.retrofits, layout) if settings.retrofits else None
    scenarios = {n: _scenario(settings, step, n, layout.places) for n in settings.scenarios or ()}
    timed = _has_times(settings, step, track)
    operation = _operation(settings, step, list(track.line_names))

    # A line's integral is large, so its rows are made at once and it is let go.
    lines, damage, by_segment, by_cause = {}, [], [], []
    tallies = line_tables.Tallies(layout)
    whole_lines = track.lines(earthquakes, settings.damage_correlation)
    for name, line, integrated, event_losses in _integrated(whole_lines, workers):
        lines[name] = line, event_losses
        damage.append(tallies.damage_rows(name, integrated))
        by_cause.append(tallies.by_cause(name, integrated, workers))
        if earthquakes.annual:
            periods = settings.return_periods_years
            by_segment.append(line_tables.segment_rows(layout, name, line, integrated, periods))
    in_totals = lines
    if track.is_shared:
        once = track.lines(earthquakes, settings.damage_correlation, shared_once=True)
        in_totals = _with_event_losses(once, workers)

    assessment = Assessment(step, earthquakes, settings.confidence)
    states = pd.concat(damage, ignore_index=True)
    states = assessment.damage(states, states.reached.to_numpy())
    if earthquakes.annual:
        risks = _annual_risks(settings, step, assessment, events, lines, in_totals)
        sources = step.table(str(settings.sources), SOURCES).set_index("source_id").source_name
        tables = line_tables.loss_tables(
            assessment.reporting, events, sources, risks, lines, in_totals
        )
        tables |= line_tables.place_tables(layout.stretches, by_segment)
    else:
        _one_earthquake(settings, step, assessment, lines, in_totals)
        items = of_states(states.assign(asset=states.segment), "part")  # as in `asset_causes`
        assessment.inspections(settings.shaking, items)
        tables = {}
    line_tables.record_causes(assessment, layout, earthquakes.cause_names, by_cause, _titles(lines))

    if timed or offer:
        if earthquakes.annual:
            jobs = integrate(earthquakes, job_exposure(track, operation), workers)
            loss = EventLosses.together([event_losses for _, event_losses in lines.values()])
            draws = annual_draws(track, jobs, loss, settings.samples)
        else:
            draws = Draws.of(earthquakes, (), settings.samples, track.seed)
    if timed:
        tables |= _stops(settings, step, assessment, layout, operation, earthquakes, draws)
    if offer:
        works = TrackRetrofits(track, operation, offer.options, offer.asset)
        tables |= retrofit_tables(settings, step, offer.assets, works, jobs, draws, scenarios)
    return tables | assessment.tables()


def subject(settings: LineLoss, step: Step, name: str, part: str | None, annual: bool) -> Subject:
    """Return the step `name`, or its line `part`, for a step that adds or prices its loss."""
    (track, *_), earthquakes, _ = shaken_layout(settings, step)
    lines = track.lines(earthquakes, settings.damage_correlation, shared_once=part is None)
    if part is not None:
        part = Known(step, LINE, list(lines), f"'{name}'").name(part, ("part",))
        if part not in lines:
            hint = suggest_or_list(part, lines)
            raise InputError(step.problem(("part",), f"'{name}' has no line '{part}'.{hint}"))
        lines = {part: lines[part]}
    group = list(_with_event_losses(lines, step.workers).values())
    found = lines_subject({name: group}, track.seed, settings.screening, step.workers)
    return replace(found, loss_by_cause=recorded_by_cause(step, name, annual, part))


def stretch_days(settings: LineLoss, step: Step) -> tuple[Draws, sparse.csc_array] | None:
    """Return one earthquake's days stopped by draw and stretch, if there are times of repair."""
    (track, *_), earthquakes, _ = shaken_layout(settings, step)
    if not _has_times(settings, step, track):
        return None
    operation = _operation(settings, step, list(track.line_names))
    draws = Draws.of(earthquakes, (), settings.samples, track.seed)
    stops = suspension(track, operation, earthquakes, draws, step.workers)
    return draws, stops.with_crews.stretch_days


def _operation(settings: LineLoss, step: Step, lines: list[str]) -> Operation:
    path = step.path_of(settings.lines)
    fares = _by_line(step, "fares_per_day", settings.fares_per_day, lines, path)
    crews = _by_line(step, "crews", settings.crews, lines, path).astype(int)
    intensity, days = np.reshape(sorted(settings.inspection_days.items()), (-1, 2)).T
    return Operation(
        fares_per_day=fares,
        through_share=settings.through_share,
        crews=crews if isinstance(settings.crews, Mapping) else crews[:1],
        crew_order=settings.crew_order,
        inspected_from_cm_s=convert(intensity, "jma_intensity", "pgv_cm_s"),
        inspection_days=days,
        damage_correlation=settings.damage_correlation or 0.0,
    )


def _by_line(
    step: Step, key: str, given: float | Mapping[str, float] | None, lines: list[str], path: str
) -> Floats:
    """Spread over the lines a setting that is one number for all, or has one for each."""
    if not isinstance(given, Mapping):
        return np.full(len(lines), given or 0.0)
    given = Known(step, LINE, lines, path).keys(given, (key,))
    problems = [
        step.problem((key, name), f"{path} has no such line.{suggest(name, lines)}")
        for name in given
        if name not in lines
    ]
    if not problems and (missing := [line for line in lines if line not in given]):
        problems.append(step.problem((key,), f"it has nothing for {list_of(missing)}."))
    raise_if_any(problems)
    return np.array([given[line] for line in lines], float)


def _has_times(settings: LineLoss, step: Step, track: Track) -> bool:
    """Say whether all the track has times of repair. If not, refuse the settings that need them."""
    timed = track.curves.timed[track.structures]
    if not (untimed := list(track.curves.name[track.structures][~timed])):
        return True
    lack = Label(
        "states_untimed",
        "the states of {structures} have no days_median and days_beta",
        structures=list_of(untimed),
    )
    for key in ("fares_per_day", "crews", "inspection_days", "scenarios"):
        if getattr(settings, key):
            raise InputError(step.problem((key,), f"it needs times of repair, but {lack}."))
    if timed.any():
        message = Label(
            "no_repair_times", "How long trains stop is left out, since {lack}.", lack=lack
        )
        step.note("warning", "no_repair_times", message)
    return False


def _scenario(settings: LineLoss, step: Step, name: str, places: Places) -> TrialEarthquake:
    """Place a named earthquake on the track. A `scenario` with no scatter takes the step's."""
    is_scenario, maps = step.upstream[name].kind == "scenario", tsunami_maps(step, settings)
    tsunami = maps.get(step.table(name, SCENARIO_RUPTURE).event_id.iloc[0]) if is_scenario else None
    if settings.tsunami and not tsunami:
        said = Label("scenario_dry", "Programmes are tried on '{name}' with no tsunami.", name=name)
        step.note("assumption", "scenario_dry", said, caveat="left_out")

    def placed(variability: VariabilityOptions | None) -> Earthquakes:
        own = settings.on_map(name, variability).model_copy(update={"tsunami": tsunami})
        found = earthquakes_at(step, own, places)[0]
        if not settings.tsunami or tsunami:
            return found
        dry = Cause.tsunami(np.zeros((1, len(places.lon))), squares(places.lon, places.lat))
        return replace(found, causes=(*found.causes, dry))  # the units have curves for it

    as_mapped = placed(None)
    if not is_scenario or has_own_scatter(step, name):
        return TrialEarthquake(as_mapped)
    scattered = placed(settings.variability)
    return TrialEarthquake(scattered, as_mapped if scattered.scattered else None)


def _integrated(
    lines: dict[str, Line], workers: Workers
) -> Iterator[tuple[str, Line, Integrated, EventLosses]]:
    for at, (name, line) in enumerate(lines.items()):
        workers.progress("integrating", at / len(lines))
        yield name, line, *line.integrated(workers)


def _with_event_losses(lines: dict[str, Line], workers: Workers) -> NamedLines:
    return {
        name: (line, event_losses) for name, line, _, event_losses in _integrated(lines, workers)
    }


def _titles(lines: NamedLines) -> dict[str, str]:
    whole = Label("all_lines", "All lines" + " together" * ("All lines" in lines))
    return {name: name for name in lines} | {ALL: whole}


def _annual_risks(
    settings: LineLoss,
    step: Step,
    assessment: Assessment,
    events: pd.DataFrame,
    lines: NamedLines,
    in_totals: NamedLines,
) -> list[LineRisk]:
    """Record and return each line's risk and last, if there are several, that of all."""

    def drawn(own: NamedLines) -> list[LineRisk]:
        return line_loss(
            [line for line, _ in own.values()],
            [event_losses for _, event_losses in own.values()],
            assessment.reporting,
            samples=settings.samples,
            seed=step.study["seed"],
            screening=settings.screening,
            workers=step.workers,
        )

    risks, earthquakes = drawn(lines), next(iter(lines.values()))[0].earthquakes
    if in_totals is not lines:
        risks[-1] = drawn(in_totals)[-1]
    _note_sampling(step, list(lines), risks, earthquakes.rate, settings.samples)
    for (name, title), risk in zip(_titles(lines).items(), risks, strict=False):
        sources = by_source(events, earthquakes.rate * risk.event_losses.mean)
        # The headline is the integral, to which the stretches and the sources add up.
        mean = risk.event_losses.total(earthquakes)
        assessment.annual_loss(name, risk.risks["mean"], title, mean, sources)
    return risks


def _one_earthquake(
    settings: LineLoss, step: Step, assessment: Assessment, lines: NamedLines, in_totals: NamedLines
) -> None:
    groups, seed = {name: [own] for name, own in lines.items()}, step.study["seed"]
    if len(lines) > 1:
        groups[ALL] = list(in_totals.values())
    drawn = lines_subject(groups, seed, False, step.workers)
    assessment.run(drawn, drawn.draws(settings.samples, seed), _titles(lines))
    if settings.damage_correlation is None:
        scattered = next(iter(lines.values()))[0].earthquakes.scattered
        message = Label(
            "damage_not_drawn",
            "Loss is its mean at each level of shaking, so its range is too narrow{none}. "
            "'damage_correlation' draws the damage.",
            none="" if scattered else Label("no_range_here", ": here it has none"),
        )
        step.note("warning", "damage_not_drawn", message, caveat="left_out")


def _note_sampling(
    step: Step, lines: list[str], results: list[LineRisk], rate: Floats, samples: int
) -> None:
    count = np.max([result.count for result in results], axis=0)
    sampled = int(np.count_nonzero(count))
    message = (
        f"{sampled:,} of {len(rate):,} ruptures are sampled, {count.sum():,} times in all, for "
        f"errors no larger than {samples:,} draws of each would give."
    )
    if sampled < len(rate):
        message += (
            f" The rest, with at most {UNSAMPLED_SHARE:.1%} of any line's expected loss, stand in "
            "every sample with their mean loss."
        )
    step.note("info", "ruptures_sampled", message, sampled)
    for line, result in zip(lines, results, strict=False):
        estimate, exact = result.risks["mean"].annual_expected_loss, result.event_losses.mean @ rate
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


def _stops(
    settings: LineLoss,
    step: Step,
    assessment: Assessment,
    layout: TrackLayout,
    operation: Operation,
    earthquakes: Earthquakes,
    draws: Draws,
) -> Tables:
    stops = suspension(layout.track, operation, earthquakes, draws, step.workers)
    if not earthquakes.annual:
        assessment.stops("line", layout.track.line_names, draws, stops.with_crews.line_days)
    causes, days = earthquakes.cause_names, draws.total(stops.cause_days)
    for at, line in enumerate(layout.track.line_names):
        assessment.days_by_cause("line", line, causes, days[at * len(causes) :][: len(causes)])
    if not settings.crews:
        message = "Every repair has a crew at once, so real stops are longer. 'crews' limits them."
        step.note("assumption", "crews_unlimited", message)
    if settings.damage_correlation is None:
        message = (
            "For stops, units are damaged independently, unless 'damage_correlation' is given."
        )
        step.note("assumption", "stops_independent", message)
    if settings.fares_per_day is not None:
        said = Label(
            "fares_by_length",
            "A line loses the {share:.0%} of its fares that 'through_share' gives while any of "
            "it is stopped, and the rest by the share of its length that is. Lost fares count in "
            "programmes, and not in the tables of loss.",
            share=settings.through_share,
        )
        step.note("assumption", "fares_by_length", said, settings.through_share)
    has_fares = settings.fares_per_day is not None
    return line_tables.suspension_tables(step, layout, stops, draws, earthquakes.annual, has_fares)
