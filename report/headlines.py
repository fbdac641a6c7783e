"""Headline figures in the page's language."""

import json

from markupsafe import Markup

from ..data_contracts.contract import Contract
from ..warehouse.account import Record
from .queries import of_audit
from .words import Style, Words

_WHOLES = "(all)", "all_lines", "all_places", "all_roads", "all_earthquakes"
_NAMING = (
    "name",
    "subject",
    "figure",
    "variant",
    "input",
    "side",
    "baseline_run_id",
    "what",
    "cause",
)
_LEADING = (
    *("annual_expected_loss", "mean_loss", "time_cut_off", "annual_days_lost", "expected_wait"),
    *("time_cut_off_in_horizon", "annual_days_lost_in_horizon", "expected_wait_in_horizon"),
    *("annual_days_stopped", "expected_days_stopped", "annual_cost"),
)


def subject_and_figure(t: Words, row: Record) -> dict[str, str]:
    """Word the subject and the figure of any row of the audit that names a headline."""
    return {
        "subject": t.recorded(row["wording"], "subject", row["subject"]),
        "figure": t.recorded(row["wording"], "figure", row["figure"]),
    }


def title_of(t: Words, row: Record) -> str:
    return t("{figure} of {subject} ({step})", step=row["name"], **subject_and_figure(t, row))


def in_unit(t: Words, value: float | None, unit: str | None) -> str:
    if value is None:
        return ""
    if unit == "money":
        return t.quantity(value, "money")
    return f"{t.quantity(value)} {t.term(unit or '')}".strip()


def difference(t: Words, value: float | None, error: float | None, unit: str | None) -> str:
    """Format a difference with its sign, and with its standard error however small."""
    if value is None:
        return ""
    style: Style = "money" if unit == "money" else "number"
    spread = f" (± {t.quantity(float(f'{error:.2g}'), style)})" if error else ""
    return "+" * (value > 0) + in_unit(t, value, unit) + spread


def traced(t: Words, text: str, table: Contract, row: Record, column: str) -> Markup:
    """Link `text`, which shows a column of a row of the audit, to its query."""
    named = {key: row[key] for key in _NAMING if row.get(key) is not None}
    return t.link(text, row[column], of_audit(table, row["run_id"], column, **named))


def amount_of(t: Words, table: Contract, row: Record, column: str = "value") -> Markup:
    return traced(t, in_unit(t, row[column], row["unit"]), table, row, column)


def prominence(row: Record) -> tuple[bool, bool, bool]:
    """Return a sort key: expected figures first, and of those, the ones of a whole and in money."""
    subject, figure = map(json.loads(row["wording"] or "{}").get, ("subject", "figure"))
    is_whole = isinstance(subject, dict) and subject["key"] in _WHOLES
    is_leading = isinstance(figure, dict) and figure["key"] in _LEADING
    return not is_leading, not is_whole, row["unit"] != "money"
