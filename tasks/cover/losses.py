"""Other analyses' losses in the same draws, whatever their subject."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...data_contracts.assets import GROUP_RISK
from ...data_contracts.outcomes import ALL, ANNUAL_LOSS, SCENARIO_LOSS
from ...data_contracts.rail.line_loss import PORTFOLIO_TABLES
from ...models.risk.estimates import Estimate
from ...steps.step import Step
from ..assets import derailment, risk, sewer, viaduct
from ..downtime import losses as downtime
from ..rail import losses as rail
from ..risk.driver import Losses

_BY_KIND: dict[str, Callable[[Any, Step, str, str | None], Losses]] = {
    "line_loss": rail.losses,
    "downtime": downtime.losses,
    "derailment": partial(risk.losses, derailment.Railway),
    "viaduct": partial(risk.losses, viaduct.Viaducts),
    "sewer": partial(risk.losses, sewer.Sewers),
}


def losses_of(step: Step, name: str, part: str | None) -> Losses:
    """Of the analysis `name`, or of its one line or plan. Its notes are on its own step already."""
    analysis = step.upstream[name]
    return _BY_KIND[analysis.kind](analysis.settings, step.muted(), name, part)


def mean_loss(step: Step, name: str, annual: bool) -> Estimate | None:
    """As the analysis gives it for its whole, if it does."""
    column, kind = "annual_expected_loss" if annual else "mean_loss", step.upstream[name].kind
    if annual and kind == "line_loss":
        rows = step.table(name, PORTFOLIO_TABLES.summary)
    elif annual and kind != "downtime":
        rows = step.table(name, GROUP_RISK)
        rows = rows[(rows.asset_group == ALL) & (rows.consequence == "total")]
    else:
        rows = step.table(name, ANNUAL_LOSS if annual else SCENARIO_LOSS)
        rows = rows[rows.subject == ALL] if rows.subject.nunique() > 1 else rows
    return Estimate.in_row(rows.iloc[0].fillna(0), column)[0] if len(rows) else None
