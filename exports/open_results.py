"""Lay out event loss and exceedance tables as Open Results Data (ORD, as of 2022)."""

from collections.abc import Iterator, Set

import numpy as np
import pandas as pd

from ..data_contracts import cover
from ..data_contracts.contract import Contract, text
from ..data_contracts.downtime import DOWNTIME_EVENT_LOSSES
from ..data_contracts.rail.line_loss import LINE_TABLES, PORTFOLIO_TABLES
from ..problems import InputError, Problem
from ..warehouse.tables import RunTables
from .formats import Sheet

_ANALYTICAL, _SAMPLED, _FULL_UNCERTAINTY = 1, 2, 2
_EP_TYPES = {"occurrence": (1, 2), "aggregate": (3, 4)}  # of the loss, and of its tail mean
_SUBJECT = ["analysis", "line", "plan", "option", "perspective"]
_FIELDS = {
    "melt": [
        *("EventId", "SummaryId", "SampleType", "EventRate", "ChanceOfLoss", "MeanLoss", "SDLoss"),
        *("MaxLoss", "FootprintExposure", "MeanImpactedExposure", "MaxImpactedExposure"),
    ],
    "ept": ["SummaryId", "EPCalc", "EPType", "ReturnPeriod", "Loss"],
    "alt": ["SummaryId", "SampleType", "MeanLoss", "SDLoss"],
}


def sheets(tables: RunTables, steps: Set[str]) -> list[Sheet]:
    """ORD's ids are integers, so two more tables say what each stands for."""
    found: dict[str, list[pd.DataFrame]] = {}
    for name, frame in _parts(tables, steps):
        if len(frame):
            found.setdefault(name, []).append(frame)
    if not found:
        message = "The format ord needs a line_loss, a cover, or a downtime with event losses."
        raise InputError(Problem("", "", message))
    frames = {name: pd.concat(parts, ignore_index=True) for name, parts in found.items()}
    for frame in frames.values():
        frame[_SUBJECT] = frame.reindex(columns=_SUBJECT).astype("str").fillna("")
    subjects = pd.concat(frame[_SUBJECT] for frame in frames.values()).drop_duplicates()
    keys = {"summary_info": _numbered(subjects, "SummaryId")}
    if "melt" in frames:
        keys["event_info"] = _numbered(
            frames["melt"][["sources", "event_id"]].drop_duplicates(), "EventId"
        )
        frames["melt"] = frames["melt"].merge(keys["event_info"])
    for name, frame in frames.items():
        frame = frame.merge(keys["summary_info"]).reindex(columns=_FIELDS[name])
        order = [field for field in _FIELDS[name] if field.endswith(("Id", "Type"))]
        frames[name] = frame.sort_values(order, kind="stable")
    keys["summary_info"]["currency"] = tables.run.summary["currency"]
    return [
        Sheet(name, "", [text(column, "") for column in frame.select_dtypes("str")], frame)
        for name, frame in (frames | keys).items()
    ]


def _parts(tables: RunTables, steps: Set[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    def rows(contract: Contract) -> pd.DataFrame:
        frame = tables.frame(contract)
        return frame[frame.analysis.isin(steps)]

    def melt(events: pd.DataFrame, **more: object) -> pd.DataFrame:
        settings = {name: tables.run.settings(name) for name in events.analysis.unique()}
        return events.assign(
            sources=events.analysis.map(
                {n: s.get("sources") or s["annual"]["sources"] for n, s in settings.items()}
            ),
            perspective="gross",
            SampleType=_SAMPLED,
            EventRate=events.annual_rate,
            MeanLoss=events.mean_loss,
            SDLoss=events.loss_sd.fillna(0),
            MaxLoss=events.largest_loss,
            **more,
        )

    for _, curves, events, summary in (PORTFOLIO_TABLES, LINE_TABLES):
        largest = rows(summary)[["analysis", *summary.key, "largest_loss"]]
        moments = melt(rows(events).merge(largest), ChanceOfLoss=1.0)
        yield "melt", moments
        yield "melt", moments.assign(SampleType=_ANALYTICAL, SDLoss=0.0, MaxLoss=np.nan)
        points = rows(curves).query("curve == 'mean'").assign(perspective="gross")
        yield "ept", _ept(points, 1, points.loss)
    events = rows(DOWNTIME_EVENT_LOSSES)
    yield "melt", melt(events, ChanceOfLoss=events.chance_of_loss)
    for basis, points in rows(cover.CURVES).groupby("basis"):
        for ep_type, column in zip(_EP_TYPES[basis], ("loss", "tail_mean_loss"), strict=True):
            yield "ept", _ept(points, ep_type, points[column])
    risk = rows(cover.RISK)
    yield (
        "alt",
        risk.assign(
            SampleType=_SAMPLED, MeanLoss=risk.annual_expected_loss, SDLoss=risk.annual_loss_sd
        ),
    )


def _ept(points: pd.DataFrame, ep_type: int, loss: pd.Series) -> pd.DataFrame:
    """ORD's return period is one over a probability, not over a rate."""
    periods = (1 / points.annual_probability).round(4)
    return points.assign(EPCalc=_FULL_UNCERTAINTY, EPType=ep_type, ReturnPeriod=periods, Loss=loss)


def _numbered(keys: pd.DataFrame, name: str) -> pd.DataFrame:
    keys = keys.sort_values(list(keys), ignore_index=True)
    keys.insert(0, name, keys.index + 1)
    return keys
