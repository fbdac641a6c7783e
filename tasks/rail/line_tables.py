"""Lay a line_loss result out as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...data_contracts.rail import line_loss as contracts
from ...models.rail.line_loss import UNLISTED_SHARE, LineRisk
from ...models.risk.integration import Integrated
from ...models.risk.risk_curves import Reporting
from ...models.risk.screening import Outlook, least_of
from ...steps.step import Tables
from .track import Track


def segment_tables(
    track: Track, name: str, integrated: Integrated, return_periods_years: Sequence[float]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A line's rows of segment_risk, less the shares, and of segment_hazard."""
    line, segments = track.lines[name], track.segments[track.segments.line == name]
    amplification = line.earthquakes.ground
    bedrock = integrated.bedrock_at(1 / np.array(return_periods_years))
    surface = bedrock * amplification[:, None]
    loss = line.exposure.loss_at(surface)
    risk = segments.assign(
        amplification=amplification,
        annual_expected_loss=integrated.expected(line.exposure),
    )
    return risk, pd.concat(
        segments[["line", "segment", "geometry"]].assign(
            return_period_years=years,
            bedrock_pgv_cm_s=bedrock[:, at],
            surface_pgv_cm_s=surface[:, at],
            loss=loss[:, at],
        )
        for at, years in enumerate(return_periods_years)
    )


class LineTables:
    """The last of `results` is that of all the lines."""

    def __init__(self, track: Track, reporting: Reporting, results: list[LineRisk]) -> None:
        self._track, self._reporting, self._results = track, reporting, results
        self._lines, self._events, self._rate = (
            list(track.lines),
            track.events,
            track.earthquakes.rate,
        )

    def all(
        self,
        source_names: pd.Series,
        by_segment: list[tuple[pd.DataFrame, pd.DataFrame]],
        in_totals: list[Outlook],
    ) -> Tables:
        """`in_totals` are of the lines of `Track.in_totals`."""
        tables: Tables = {}
        makers = self._risk, self._curves, self._event_losses, self._summary
        for of_line, of_all, make in zip(
            contracts.LINE_TABLES, contracts.PORTFOLIO_TABLES, makers, strict=True
        ):
            tables[of_line] = pd.concat(
                make(at).assign(line=line) for at, line in enumerate(self._lines)
            )
            tables[of_all] = make(-1)
        listed = np.zeros(len(self._events), bool)
        for group in (contracts.LINE_TABLES, contracts.PORTFOLIO_TABLES):
            listed[tables[group.events].index] = True
        sampled = np.any([result.count for result in self._results], axis=0)
        has_ruptures = not self._track.earthquakes.imported  # whose events are among the inputs
        risk, hazard = map(pd.concat, zip(*by_segment, strict=True))
        risk["shared_loss"] = risk.annual_expected_loss * (1 - risk.counted)
        by_stretch = risk.groupby("stretch")[["annual_expected_loss", "shared_loss"]].sum()
        return tables | {
            contracts.EVENTS: self._events.assign(sampled=sampled)[listed & has_ruptures],
            contracts.SOURCE_RISK: _with_shares(
                self._by_source(in_totals).join(source_names, on="source_id")
            ),
            contracts.SEGMENT_RISK: _with_shares(risk),
            contracts.SEGMENT_HAZARD: hazard,
            contracts.STRETCH_RISK: _with_shares(self._track.stretches.join(by_stretch)),
        }

    def _risk(self, at: int) -> pd.DataFrame:
        reporting = self._reporting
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
            for curve, risk in self._results[at].risks.items()
        )

    def _curves(self, at: int) -> pd.DataFrame:
        reporting = self._reporting
        points = {
            "annual_probability": reporting.probability,
            "return_period_years": 1 / reporting.annual_rate,
        }
        return pd.concat(
            pd.DataFrame({"curve": curve, **points, **risk.loss.columns("loss")})
            for curve, risk in self._results[at].risks.items()
        )

    def _event_losses(self, at: int) -> pd.DataFrame:
        result = self._results[at]
        table = self._events[["event_id", "annual_rate"]].assign(
            median_motion_loss=result.outlook.median_motion,
            mean_loss=result.outlook.mean,
            **result.loss_sd.columns("loss_sd"),
        )
        return table[~least_of(self._rate * result.outlook.mean, UNLISTED_SHARE)]

    def _summary(self, at: int) -> pd.DataFrame:
        lines, result = list(self._track.lines.values()), self._results[at]
        lines = list(self._track.in_totals.lines.values()) if at < 0 else [lines[at]]
        annual_loss, unsampled = self._rate * result.outlook.mean, result.count == 0
        largest = sum(line.exposure.largest_loss for line in lines)
        ceiling = result.outlook.ceiling[unsampled].max(initial=0)
        row = {
            "length_km": sum(line.exposure.size.sum() for line in lines) / 1000,
            "segments": sum(len(line.exposure.size) for line in lines),
            "largest_loss": largest,
            "annual_expected_loss": annual_loss.sum(),
            "unsampled_annual_loss": annual_loss[unsampled].sum(),
            # Drawn damage has no bound but the whole.
            "unsampled_ceiling_loss": largest if lines[0].units and ceiling else ceiling,
        }
        return pd.DataFrame([row])

    def _by_source(self, in_totals: list[Outlook]) -> pd.DataFrame:
        source, source_ids = pd.factorize(self._events.source_id)
        counted = dict(zip(self._track.in_totals.lines, in_totals, strict=True))
        parts = []
        for line, result in zip(self._lines, self._results, strict=False):
            loss = np.bincount(source, self._rate * result.outlook.mean)
            once = np.bincount(source, self._rate * counted[line].mean) if line in counted else 0
            shared = np.nan if self._track.in_totals is self._track else (loss - once).clip(min=0)
            own = {"source_id": source_ids, "annual_expected_loss": loss, "shared_loss": shared}
            parts.append(pd.DataFrame({"line": line, **own}))
        table = pd.concat(parts)
        return table[table.annual_expected_loss > 0].reset_index(drop=True)


def _with_shares(table: pd.DataFrame) -> pd.DataFrame:
    loss = table.annual_expected_loss
    counted = (loss - table.shared_loss.fillna(0)).clip(lower=0)
    return table.assign(
        share_of_line=(loss / loss.groupby(table.line).transform("sum")).fillna(0),
        share_of_portfolio=(counted / counted.sum()).fillna(0),
    )
