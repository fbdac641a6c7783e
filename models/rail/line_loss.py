"""Annual risk of lines: integrate, share out the draws, draw, and read the curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..parallel import SERIAL, Workers
from ..risk.curves import Curve
from ..risk.estimates import Estimate
from ..risk.risk_curves import Reporting, Risk
from ..risk.sampling import Draws
from ..risk.screening import Outlook, batch_size, whole_counts
from .line import Line

_MARGIN = 1.5  # on the draws for an expected loss, since catalogues reuse them


@dataclass(frozen=True)
class LineRisk:
    """Of a line, or of all together."""

    outlook: Outlook
    count: Ints  # by event, its draws
    risks: dict[str, Risk]  # by name of curve
    loss_sd: Estimate  # by event; NaN where it wasn't sampled


def line_loss(
    lines: Sequence[Line],
    outlooks: Sequence[Outlook],
    reporting: Reporting,
    *,
    samples: int,
    seed: int,
    screening: bool = True,
    workers: Workers = SERIAL,
) -> list[LineRisk]:
    """The four risk curves of each line and last, if there are several, of their portfolio.

    portfolio's loss in a draw = Σ over lines of their loss in that draw

    Slight events are screened out, and the rest drawn as often as makes each figure as sure as
    `samples` draws of every event would. Loss is in money, and rates are annual. It needs Poisson
    events. Source: Omine et al. (2011); correlation, the sharing of draws and the mean curve are
    ours.
    """
    rate, several = lines[0].earthquakes.rate, len(lines) > 1
    outlooks = [*outlooks, *[Outlook.together(outlooks)] * several]

    def planned(outlook: Outlook) -> tuple[Floats, Bools]:
        sampled = outlook.worth_sampling(rate, reporting.annual_rate[-1]) | (not screening)
        # The portfolio's expected loss is the sum of the lines', which have their own margin.
        margin = 1 if several and outlook is outlooks[-1] else _MARGIN
        return outlook.draws_needed(rate, reporting.guiding_rates, samples, margin), sampled

    plans = list(workers.map(planned, outlooks))
    batch = batch_size(max(sampled.sum() for _, sampled in plans))
    counts = [whole_counts(*plan, samples, batch) for plan in plans]
    whole = Draws(rate, counts[-1])
    total = np.zeros(len(whole), np.float32)
    # Lines have draws that the portfolio lacks. Their batches' means add up, and are independent.
    batches = Draws(rate, batch * np.any(counts, axis=0))
    means = np.zeros((np.count_nonzero(batches.count), batch))

    def drawn(at: int) -> tuple[Draws, Floats]:
        draws = Draws(rate, np.maximum(counts[at], whole.count))
        harms = (outlooks[at].ceiling > 0).repeat(draws.count)
        loss = np.zeros(len(draws), np.float32)

        def progress(label: str, share: float) -> None:
            workers.progress(label, (at + share) / len(lines))

        chosen = draws.event[harms], draws.number[harms]
        loss[harms] = lines[at].drawn(*chosen, seed, replace(workers, progress=progress))[0]
        total[:] += loss[draws.number < whole.count.astype(np.int32).repeat(draws.count)]
        rows, own = (draws.count // batch)[batches.count > 0], outlooks[at].mean[batches.count > 0]
        sums = np.add.reduceat(
            loss.reshape(-1, batch), (rows.cumsum() - rows)[rows > 0], dtype=float
        )
        means[rows > 0] += sums / rows[rows > 0, None]
        means[rows == 0] += own[rows == 0, None]
        return Draws(rate, draws.count), loss  # without its lists of events and numbers

    def read(at: int, draws: Draws, loss: Floats) -> LineRisk:
        outlook, left = outlooks[at], draws.count == 0
        risks = {"median_motion": reporting.exact(Curve(outlook.median_motion, rate))}
        risks |= reporting.sampled(draws, loss, (outlook.mean[left], rate[left]), samples, batch)
        if at == len(lines):
            summed, left = batches.traced_total(means.ravel()), batches.count == 0
            summed = replace(summed, value=summed.value + outlook.mean[left] @ rate[left])
            risks["mean"] = replace(risks["mean"], annual_expected_loss=summed)
        return LineRisk(outlook, draws.count, risks, _deviation(draws, loss, outlook.mean))

    # A few lines are drawn at a time, which bounds memory, and are then read side by side.
    results: list[LineRisk] = []
    for start in range(0, len(outlooks), workers.count):
        ready = [
            (at, *drawn(at)) if at < len(lines) else (at, whole, total)
            for at in range(len(outlooks))[start : start + workers.count]
        ]
        results += workers.map(lambda given: read(*given), ready)
    return results


def _deviation(draws: Draws, loss: Floats, mean: Floats) -> Estimate:
    """Each event's standard deviation about its exact mean, and the error of that."""
    second, fourth = np.zeros((2, len(mean)))
    for events, rows, piece in draws.pieces():
        squares = (loss[rows] - mean[events].repeat(piece.count)) ** 2
        for moment, values in ((second, squares), (fourth, squares**2)):
            moment[events] = np.bincount(piece.event, values, len(piece.count))
    count = np.where(draws.count, draws.count, np.nan)
    second, fourth = second / count, fourth / count
    error = np.sqrt((fourth - second**2).clip(min=0) / count) / (2 * np.sqrt(second)).clip(
        min=1e-30
    )
    return Estimate(np.sqrt(second), error)
