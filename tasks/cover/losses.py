"""Other analyses' losses in the same draws, whatever their subject."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ...data_contracts.assets import GROUP_RISK
from ...data_contracts.outcomes import ALL, ANNUAL_LOSS, SCENARIO_LOSS
from ...data_contracts.rail.line_loss import PORTFOLIO_TABLES
from ...labels import Label, list_of
from ...models.risk.earthquakes import Earthquakes
from ...models.risk.estimates import Estimate
from ...models.risk.subject import Subject
from ...steps.step import Step
from ..assets import derailment, risk, sewer, viaduct
from ..downtime import downtime
from ..rail import line_loss
from .terms import hazards_of

_BY_KIND: dict[str, Callable[[Any, Step, str, str | None, bool], Subject]] = {
    "line_loss": line_loss.subject,
    "downtime": downtime.subject,
    "derailment": partial(risk.subject, derailment.Railway),
    "viaduct": partial(risk.subject, viaduct.Viaducts),
    "sewer": partial(risk.subject, sewer.Sewers),
}


def subject_of(step: Step, name: str, part: str | None, annual: bool) -> Subject:
    """Return the analysis `name`, or its one line or plan. Its notes are on its own step."""
    analysis = step.upstream[name]
    return _BY_KIND[analysis.kind](analysis.settings, step.muted(), name, part, annual)


def warn_if_shaken_apart(step: Step, subjects: Mapping[str, Subject]) -> None:
    """Warn where losses that are added don't meet the same scatter of shaking."""
    scatters: dict[object, list[str]] = {}
    for name, subject in subjects.items():
        assert isinstance(subject.events, Earthquakes)
        scatter, hazard = subject.events.variability, hazards_of(step.upstream[name].settings)[1]
        # The usual sigma of PGA is not that of PGV, so the one that was asked for is compared.
        if subject.events.measure == "pga_gal" and scatter.sigma_log10 and hazard.variability:
            scatter = replace(scatter, sigma_log10=hazard.variability.sigma_log10)
        scatters.setdefault(scatter.essentials, []).append(name)
    if len(scatters) > 1:
        message = Label(
            "variability_differs",
            "These analyses have different scatter of shaking, so they don't meet the same "
            "earthquake, and the tail of their sum is wrong: {analyses}. Give them one "
            "'variability'.",
            analyses=list_of(names[0] for names in scatters.values()),
        )
        step.note("warning", "variability_differs", message, caveat="assumed")


def mean_loss(step: Step, name: str, annual: bool) -> Estimate | None:
    """As the analysis gives it for its whole, if it does."""
    column, kind = "annual_expected_loss" if annual else "mean_loss", step.upstream[name].kind
    if annual and kind == "line_loss":
        rows = step.table(name, PORTFOLIO_TABLES.summary)
    elif annual and kind in ("derailment", "viaduct", "sewer"):
        rows = step.table(name, GROUP_RISK)
        rows = rows[(rows.asset_group == ALL) & (rows.consequence == "total")]
    else:
        rows = step.table(name, ANNUAL_LOSS if annual else SCENARIO_LOSS)
        rows = rows[rows.subject == ALL] if rows.subject.nunique() > 1 else rows
    return Estimate.in_row(rows.iloc[0].fillna(0), column)[0] if len(rows) else None
