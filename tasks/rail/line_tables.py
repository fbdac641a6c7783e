"""Lay a line_loss result out as tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data_contracts.outcomes import ALL
from ...data_contracts.rail import line_loss as contracts
from ...data_contracts.rail.line_loss import LINE_SUSPENSION, STRETCH_SUSPENSION
from ...labels import Label, list_of
from ...models.arrays import Floats
from ...models.parallel import Workers
from ...models.rail.line import Line
from ...models.rail.line_loss import UNLISTED_SHARE, LineRisk
from ...models.rail.repairs import Suspension
from ...models.risk.estimates import Estimate, in_a_year
from ...models.risk.integration import Exposure, Integrated, integrate
from ...models.risk.risk_curves import Reporting
from ...models.risk.sampling import Draws
from ...models.risk.screening import EventLosses, least_of
from ...steps.step import Step, Tables
from ..risk.driver import Assessment
from .segments import TrackLayout

NamedLines = dict[str, tuple[Line, EventLosses]]
_OFTEN_PER_YEAR = 0.1


class CauseTotals(NamedTuple):
    """What each cause does to one line. Arrays are by cause, and then by segment."""

    damage: Floats  # a unit's chance or annual rate
    loss: Floats
    error: Floats  # of the line's loss, where the earthquakes are a sample


class Tallies:
    """Reads each line's damage, by state and by cause, off its integral."""

    def __init__(self, layout: TrackLayout) -> None:
        self._layout, track = layout, layout.track
        curves, functions = track.curves, track.functions
        worst = int(curves.severity[track.structures].max())
        self._reached = [functions.mean(curves.severity > at) for at in range(worst)]
        self._loss = list(map(track.by_segment, functions.by_cause(curves.loss_per_m)))
        self._damage = list(map(track.by_segment, functions.chance()))

    def damage_rows(self, line: str, integrated: Integrated) -> pd.DataFrame:
        """Return a row for each segment, structure and state, with the column `reached`."""
        layout, track, rows = self._layout, self._layout.track, []
        on_line = np.flatnonzero(layout.segments.line == line)
        for number in track.structures:
            own = (track.parts.structure == number) & np.isin(track.parts.segment, on_line)
            if not own.any():
                continue
            here, structure = (
                layout.segments.iloc[track.parts.segment[own]],
                track.curves.name[number],
            )
            between = layout.stretches.name[here.stretch]
            named = here[["geometry"]].assign(
                asset=[f"{line}/{segment}/{structure}" for segment in here.segment],
                segment=[f"{line}/{segment}" for segment in here.segment],
                name=[f"{name}, {structure}" for name in _names(layout, here)],
                part=[f"{stretch}, {structure}" for stretch in between],
            )
            placed = track.parts.segment[own] - on_line[0], np.ones(len(here))
            for at, state in enumerate(layout.states.state[layout.states.structure == structure]):
                functions = track.functions.function[:, own], self._reached[at]
                reached = integrated.expected(Exposure(*placed, *functions))
                rows.append(named.assign(state=state, severity=at + 1, reached=reached))
        return pd.concat(rows)

    def by_cause(self, line: str, integrated: Integrated, workers: Workers) -> CauseTotals:
        at, earthquakes = np.flatnonzero(self._layout.segments.line == line), integrated.earthquakes
        losses, per_m = [own.of(at) for own in self._loss], 1 / self._loss[0].size[at]
        error = [integrated.total_loss.standard_error] * len(losses)
        if earthquakes.simulated and earthquakes.causes:
            totals = (integrate(earthquakes, own, workers).total_loss for own in losses)
            error = [total.standard_error for total in totals]
        return CauseTotals(
            np.array([integrated.expected(own.of(at, per_m)) for own in self._damage]),
            np.array([integrated.expected(own) for own in losses]),
            np.array(error, float),
        )


def _names(layout: TrackLayout, segments: pd.DataFrame) -> list[str]:
    each = layout.stretches.name[segments.stretch], segments.start_km, segments.end_km
    return [f"{name}, km {start:.2f}–{end:.2f}" for name, start, end in zip(*each, strict=True)]


def record_causes(
    assessment: Assessment,
    layout: TrackLayout,
    causes: list[str],
    by_line: list[CauseTotals],
    titles: dict[str, str],
) -> None:
    """Record the loss by cause of each line and of all, and where each cause does its damage."""
    segments, several = layout.segments, len(by_line) > 1
    damage, loss = (np.hstack([own[at] for own in by_line]) for at in range(2))
    for line, own in zip(layout.track.line_names, by_line, strict=True):
        mean = Estimate(own.loss.sum(axis=1), own.error)
        assessment.loss_by_cause(line, causes, mean, None if several else titles[line])
    if several:  # whose errors add as if the lines moved together
        mean = Estimate(loss @ layout.track.counted, np.sum([own.error for own in by_line], axis=0))
        assessment.loss_by_cause(ALL, causes, mean, titles[ALL])
    asset = segments.line + "/" + segments.segment.astype(str)
    named = segments.assign(asset=asset, name=_names(layout, segments))
    assessment.asset_causes(named, causes, damage, loss)


def segment_rows(
    layout: TrackLayout,
    name: str,
    line: Line,
    integrated: Integrated,
    return_periods_years: Sequence[float],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a line's rows of segment_risk, without the shares, and of segment_hazard."""
    at = np.flatnonzero(layout.segments.line == name)
    segments = layout.segments.iloc[at]
    amplification = line.earthquakes.ground
    expected = integrated.expected(line.exposure)
    risk = segments.assign(amplification=amplification, annual_expected_loss=expected)
    bedrock = integrated.bedrock_at(1 / np.array(return_periods_years))
    surface = bedrock * amplification[:, None]
    loss = layout.track.exposure.of(at).loss_at(surface)
    return risk, pd.concat(
        segments[["line", "segment", "geometry"]].assign(
            return_period_years=years,
            bedrock_pgv_cm_s=bedrock[:, at],
            surface_pgv_cm_s=surface[:, at],
            loss=loss[:, at],
        )
        for at, years in enumerate(return_periods_years)
    )


def place_tables(
    stretches: pd.DataFrame, by_line: list[tuple[pd.DataFrame, pd.DataFrame]]
) -> Tables:
    """Return the tables of segments and stretches, from each line's `segment_rows`."""
    risk, hazard = map(pd.concat, zip(*by_line, strict=True))
    risk["shared_loss"] = risk.annual_expected_loss * (1 - risk.counted)
    by_stretch = risk.groupby("stretch")[["annual_expected_loss", "shared_loss"]].sum()
    return {
        contracts.SEGMENT_RISK: _with_shares(risk),
        contracts.SEGMENT_HAZARD: hazard,
        contracts.STRETCH_RISK: _with_shares(stretches.join(by_stretch)),
    }


def loss_tables(
    reporting: Reporting,
    events: pd.DataFrame,
    source_names: pd.Series,
    results: list[LineRisk],
    lines: NamedLines,
    in_totals: NamedLines,
) -> Tables:
    """Return the annual tables by curve, event and source. The last result is of all the lines.

    The lines `in_totals` add up, since each lacks the track that an earlier one has too.
    """
    earthquakes = next(iter(lines.values()))[0].earthquakes

    def four_tables(result: LineRisk, own: list[Line]) -> list[pd.DataFrame]:
        return [
            _risk(reporting, result),
            _curves(reporting, result),
            _event_losses(events, earthquakes.rate, result),
            _summary(earthquakes.rate, result, own),
        ]

    by_line = [
        [table.assign(line=name) for table in four_tables(result, [line])]
        for (name, (line, _)), result in zip(lines.items(), results, strict=False)
    ]
    whole = four_tables(results[-1], [line for line, _ in in_totals.values()])
    tables = dict(
        zip(contracts.LINE_TABLES, map(pd.concat, zip(*by_line, strict=True)), strict=True)
    )
    tables |= zip(contracts.PORTFOLIO_TABLES, whole, strict=True)
    listed = np.zeros(len(events), bool)
    if not earthquakes.imported:  # whose events are among the inputs
        for group in (contracts.LINE_TABLES, contracts.PORTFOLIO_TABLES):
            listed[tables[group.events].index] = True
    sampled = np.any([result.count for result in results], axis=0)
    by_source = _by_source(events, earthquakes.rate, lines, in_totals)
    return tables | {
        contracts.EVENTS: events.assign(sampled=sampled)[listed],
        contracts.SOURCE_RISK: _with_shares(by_source.join(source_names, on="source_id")),
    }


def _risk(reporting: Reporting, result: LineRisk) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {
                "curve": curve,
                "confidence": reporting.confidence,
                **risk.annual_expected_loss[0].columns("annual_expected_loss"),
                **risk.loss[reporting.at_confidence].columns("value_at_risk"),
                **risk.tail_value_at_risk.columns("tail_value_at_risk"),
            }
        )
        for curve, risk in result.risks.items()
    )


def _curves(reporting: Reporting, result: LineRisk) -> pd.DataFrame:
    points = {
        "annual_probability": reporting.probability,
        "return_period_years": 1 / reporting.annual_rate,
    }
    return pd.concat(
        pd.DataFrame({"curve": curve, **points, **risk.loss.columns("loss")})
        for curve, risk in result.risks.items()
    )


def _event_losses(events: pd.DataFrame, rate: Floats, result: LineRisk) -> pd.DataFrame:
    table = events[["event_id", "annual_rate"]].assign(
        median_motion_loss=result.event_losses.median_motion,
        mean_loss=result.event_losses.mean,
        **result.loss_sd.columns("loss_sd"),
    )
    return table[~least_of(rate * result.event_losses.mean, UNLISTED_SHARE)]


def _summary(rate: Floats, result: LineRisk, lines: list[Line]) -> pd.DataFrame:
    annual_loss, unsampled = rate * result.event_losses.mean, result.count == 0
    largest = sum(line.exposure.largest_loss for line in lines)
    ceiling = result.event_losses.ceiling[unsampled].max(initial=0)
    row = {
        "length_km": sum(line.exposure.size.sum() for line in lines) / 1000,
        "segments": sum(len(line.exposure.size) for line in lines),
        "largest_loss": largest,
        "annual_expected_loss": annual_loss.sum(),
        "annual_expected_loss_se": float(
            result.event_losses.total(lines[0].earthquakes).standard_error
        )
        or None,
        "unsampled_annual_loss": annual_loss[unsampled].sum(),
        # Drawn damage has no bound but the whole.
        "unsampled_ceiling_loss": largest if lines[0].units and ceiling else ceiling,
    }
    return pd.DataFrame([row])


def _by_source(
    events: pd.DataFrame, rate: Floats, lines: NamedLines, in_totals: NamedLines
) -> pd.DataFrame:
    (source, source_ids), parts = pd.factorize(events.source_id), []
    for name, (_, event_losses) in lines.items():
        loss = np.bincount(source, rate * event_losses.mean)
        once = np.bincount(source, rate * in_totals[name][1].mean) if name in in_totals else 0
        shared = np.nan if in_totals is lines else (loss - once).clip(min=0)
        own = {"source_id": source_ids, "annual_expected_loss": loss, "shared_loss": shared}
        parts.append(pd.DataFrame({"line": name, **own}))
    table = pd.concat(parts)
    return table[table.annual_expected_loss > 0].reset_index(drop=True)


def _with_shares(table: pd.DataFrame) -> pd.DataFrame:
    loss = table.annual_expected_loss
    counted = (loss - table.shared_loss.fillna(0)).clip(lower=0)
    return table.assign(
        share_of_line=(loss / loss.groupby(table.line).transform("sum")).fillna(0),
        share_of_portfolio=(counted / counted.sum()).fillna(0),
    )


def suspension_tables(
    step: Step, layout: TrackLayout, stops: Suspension, draws: Draws, annual: bool, has_fares: bool
) -> Tables:
    """Return how long lines and stretches stop and the fares that they lose, with headlines."""

    def columns(chance: Estimate, means: dict[str, Estimate]) -> pd.DataFrame:
        found = chance.columns("stops_per_year" if annual else "probability")
        found |= in_a_year(chance).columns("annual_probability") if annual else {}
        for name, mean in means.items():
            if has_fares or not name.startswith("lost_fares"):
                found |= mean.columns(LINE_SUSPENSION.column(name, annual))
        return pd.DataFrame(found)

    of_lines, of_stretches = {}, {}
    for case, days, total in (
        ("", stops.with_crews, draws.traced_total),  # which are headlines
        ("_unlimited", stops.unlimited, draws.total),
    ):
        of_lines[f"expected_days{case}"] = total(days.line_days)
        of_lines[f"lost_fares{case}"] = total(days.line_fares)
        of_stretches[f"expected_days{case}"] = mean = draws.total(days.stretch_days)
        of_stretches[f"lost_fares{case}"] = mean.times(stops.stretch_fares_per_day)
    by_line = columns(draws.probability(stops.with_crews.line_days > 0, traced=True), of_lines)
    by_line["line"] = layout.track.line_names
    by_stretch = columns(draws.probability(stops.with_crews.stretch_days > 0), of_stretches)
    _headline_stops(step, by_line)
    if annual:
        _warn_if_often(step, pd.Series(draws.total(stops.repair_days > 0).value, by_line.line))
    return {
        LINE_SUSPENSION.of(annual): by_line,
        STRETCH_SUSPENSION.of(annual): layout.stretches.join(by_stretch),
    }


def _headline_stops(step: Step, by_line: pd.DataFrame) -> None:
    for row in by_line.to_dict("records"):
        for name, figure, unit in (
            ("probability", Label("stop_probability", "Chance of a stop"), ""),
            ("expected_days", Label("days_stopped", "Mean days stopped"), ""),
            ("lost_fares", Label("lost_fares", "Mean fares lost"), "money"),
            ("annual_probability", Label("annual_stop", "Chance of a stop in a year"), ""),
            ("expected_days_per_year", Label("days_stopped_a_year", "Days stopped a year"), ""),
            ("lost_fares_per_year", Label("annual_lost_fares", "Fares lost a year"), "money"),
        ):
            if name in row:
                step.headline(row["line"], figure, Estimate.in_row(row, name), unit)


def _warn_if_often(step: Step, per_year: pd.Series) -> None:
    # With hundreds of spans, a curve's far lower tail decides this, and few were fitted there.
    if len(often := per_year[per_year > _OFTEN_PER_YEAR]):
        rates = list_of(
            Label("stop_interval", "{line} every {years:.2g} years", line=line, years=1 / rate)
            for line, rate in often.items()
        )
        message = Label(
            "stops_often",
            "Damage stops {rates}. If the line's own history is far better, the curves are too "
            "fragile, and savings are overstated.",
            rates=rates,
        )
        step.note("warning", "stops_often", message, often.max(), caveat="assumed")
