"""Annual risk of lines: integrate, share out the draws, draw, and read the curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from ..arrays import Bools, Floats, Ints, slices
from ..parallel import SERIAL, Workers
from ..risk.curves import Curve
from ..risk.estimates import Estimate
from ..risk.risk_curves import Reporting, Risk
from ..risk.sampling import Draws
from ..risk.screening import EventLosses, batch_size, least_of, whole_counts
from ..risk.subject import Guide, Outcomes, Subject
from .line import Line

UNLISTED_SHARE = 1e-6  # of the expected loss, which a table of events may leave out
_HIGHEST_RATE = 0.1  # a year: in a sum of subjects, more frequent losses may stand with their mean
_MARGIN = 1.5  # on the draws for an expected loss, since catalogues reuse them


@dataclass(frozen=True)
class LineRisk:
    """The annual risk of one line, or of all the lines together."""

    event_losses: EventLosses
    count: Ints  # by event, its draws
    risks: dict[str, Risk]  # by name of curve
    loss_sd: Estimate  # by event; NaN where it wasn't sampled


def line_loss(
    lines: Sequence[Line],
    by_line: Sequence[EventLosses],
    reporting: Reporting,
    *,
    samples: int,
    seed: int,
    screening: bool = True,
    workers: Workers = SERIAL,
) -> list[LineRisk]:
    """Return the four risk curves of each line and last, if there are several, of their portfolio.

    portfolio's loss in a draw = Σ over lines of their loss in that draw

    Slight events are screened out, and the rest drawn as often as makes each figure as sure as
    `samples` draws of every event would. Loss is in money, and rates are annual. It needs Poisson
    events. Source: Omine et al. (2011); correlation, the sharing of draws and the mean curve are
    ours.
    """
    events, several = lines[0].earthquakes, len(lines) > 1
    rate = events.rate
    by_line = [*by_line, *[EventLosses.together(by_line)] * several]

    def planned(event_losses: EventLosses) -> tuple[Floats, Bools]:
        sampled = event_losses.worth_sampling(rate, reporting.annual_rate[-1]) | (not screening)
        # The portfolio's expected loss is the sum of the lines', which have their own margin.
        margin = 1 if several and event_losses is by_line[-1] else _MARGIN
        return event_losses.draws_needed(rate, reporting.guiding_rates, samples, margin), sampled

    plans = list(workers.map(planned, by_line))
    batch = batch_size(max(sampled.sum() for _, sampled in plans))
    counts = [whole_counts(*plan, samples, batch) for plan in plans]
    whole = Draws.counted(events, counts[-1])
    total = np.zeros(len(whole), np.float32)
    # Lines have draws that the portfolio lacks. Their batches' means add up, and are independent.
    batches = Draws.counted(events, batch * np.any(counts, axis=0))
    means = np.zeros((np.count_nonzero(batches.count), batch))

    def drawn(at: int) -> tuple[Draws, Floats]:
        def progress(label: str, share: float) -> None:
            workers.progress(label, (at + share) / len(lines))

        count = np.maximum(counts[at], whole.count) * (by_line[at].ceiling > 0)
        draws = Draws.counted(events, count)
        loss = lines[at].loss_in(draws, seed, replace(workers, progress=progress))
        _add_line(loss, count, by_line[at].mean, total, whole.count, means, batches.count)
        return draws, loss

    def read(at: int, draws: Draws, loss: Floats) -> LineRisk:
        event_losses, left = by_line[at], draws.count == 0
        risks = {"median_motion": reporting.exact(Curve(event_losses.median_motion, rate))}
        risks |= reporting.sampled(
            draws, loss, (event_losses.mean[left], rate[left]), samples, batch
        )
        if at == len(lines):
            summed, left = batches.traced_total(means.ravel()), batches.count == 0
            summed = replace(summed, value=summed.value + event_losses.mean[left] @ rate[left])
            risks["mean"] = replace(risks["mean"], annual_expected_loss=summed)
        if events.simulated:  # every curve rests on the same finite set of events
            risks = {name: risk.no_surer_than(risks["mean"]) for name, risk in risks.items()}
        return LineRisk(
            event_losses, draws.count, risks, _deviation(draws, loss, event_losses.mean)
        )

    # A few lines are drawn at a time, which bounds memory, and are then read side by side.
    results: list[LineRisk] = []
    for some in slices(0, len(lines), workers.count):
        ready = [(at, *drawn(at)) for at in range(some.start, some.stop)]
        if some.stop == len(lines) < len(by_line):
            ready.append((len(lines), whole, total))
        # The portfolio's takes longest, so it starts first.
        results += list(workers.map(lambda given: read(*given), ready[::-1]))[::-1]
    return results


def lines_subject(
    groups: Mapping[str, Sequence[tuple[Line, EventLosses]]],
    seed: int,
    screening: bool,
    workers: Workers,
) -> Subject:
    """Return groups of lines as a subject. A line that is in several is drawn once."""
    by_line = [
        EventLosses.together([event_losses for _, event_losses in own]) for own in groups.values()
    ]
    lines = {
        id(line): (line, event_losses) for own in groups.values() for line, event_losses in own
    }
    first = next(iter(lines.values()))[0]
    events, whole = first.earthquakes, by_line[-1]

    def drawn(line: Line, event_losses: EventLosses, event: Ints, number: Ints) -> Floats:
        result, harms = np.zeros((2, len(event))), (event_losses.ceiling > 0)[event]
        if line.units or events.scattered:
            result[:, harms] = line.drawn(event[harms], number[harms], seed, workers)
        else:
            result[0] = event_losses.mean[event]
        return result

    def consequence(event: Ints, number: Ints) -> Outcomes:
        total = np.zeros((2, len(event), len(groups)))
        for key, own in lines.items():
            member = [key in (id(line) for line, _ in group) for group in groups.values()]
            total[..., member] += drawn(*own, event, number)[..., None]
        return Outcomes(total[0], total[1] if first.units else None)

    undrawn = np.where(least_of(events.rate * whole.mean, UNLISTED_SHARE), 0, whole.mean)
    undrawn[whole.worth_sampling(events.rate, _HIGHEST_RATE) | (not screening)] = np.nan
    guide, means = Guide([whole.mean, whole.spread], undrawn), [o.total(events) for o in by_line]
    return Subject(events, list(groups), consequence, guide, means)


def _deviation(draws: Draws, loss: Floats, mean: Floats) -> Estimate:
    """Return each event's standard deviation about its exact mean, and the error of that."""
    second, fourth = _central_sums(loss, draws.count, mean)
    count = np.where(draws.count, draws.count, np.nan)
    second, fourth = second / count, fourth / count
    error = np.sqrt((fourth - second**2).clip(min=0) / count) / (2 * np.sqrt(second)).clip(
        min=1e-30
    )
    return Estimate(np.sqrt(second), error)


@njit(nogil=True, cache=True, fastmath=True)
def _central_sums(loss: Floats, count: Ints, mean: Floats) -> Floats:
    sums, end = np.zeros((2, len(count))), 0
    for event in range(len(count)):
        second, fourth, own = 0.0, 0.0, loss[end : end + count[event]]
        for at in range(len(own)):
            square = (own[at] - mean[event]) ** 2
            second, fourth = second + square, fourth + square * square
        sums[0, event], sums[1, event], end = second, fourth, end + count[event]
    return sums


@njit(nogil=True, cache=True, fastmath=True)
def _add_line(
    loss: Floats,
    count: Ints,
    mean: Floats,
    total: Floats,
    total_count: Ints,
    batch_means: Floats,
    batches: Ints,
) -> None:
    """Add a line's draws to the portfolio's, and the mean of each batch of them to its means."""
    own, whole, row, batch = np.uint64(0), np.uint64(0), 0, np.uint64(batch_means.shape[1])
    for event in range(len(count)):
        for number in range(np.uint64(min(count[event], total_count[event]))):
            total[whole + number] += loss[own + number]
        if batches[event]:
            for turn in range(np.uint64(count[event]) // batch):
                for at in range(batch):
                    batch_means[row, at] += loss[own + turn * batch + at] * (batch / count[event])
            if not count[event]:
                batch_means[row] += mean[event]
            row += 1
        own, whole = own + np.uint64(count[event]), whole + np.uint64(total_count[event])
