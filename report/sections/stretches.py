"""A railway's stretches between stations: their loss, and how long trains stop."""

from collections.abc import Iterator

import pandas as pd

from ...data_contracts.contract import Contract
from ...data_contracts.rail import line_loss as contracts
from ...data_contracts.rail.line_loss import STRETCH_RISK
from ..blocks import Answer, Block, Columns, tabulate
from ..charts import bars
from ..view import View
from ..words import Words


def loss(view: View) -> Iterator[Block]:
    if not view.settings.get("stations"):
        return
    t, rows = view.words, _named(view.words, view[STRETCH_RISK])
    columns: Columns = {
        "name": t("Stretch"),
        "annual_expected_loss": (t("Expected loss a year"), "money"),
    }
    yield bars(t, t("Loss by stretch"), rows, columns | _posts(t))


def suspension(view: View) -> Iterator[Block]:
    t, annual = view.words, not view.settings.get("shaking")
    table = contracts.ANNUAL_LINE_SUSPENSION if annual else contracts.LINE_SUSPENSION
    lines = view[table]
    if lines.empty:
        return
    end, chance = "_per_year" * annual, "annual_" * annual + "probability"
    days, fares = f"expected_days{end}", f"lost_fares{end}"
    lines = lines.sort_values(days, ascending=False, kind="stable")
    text = _of_line(view, lines.iloc[0], chance, days, fares)
    if len(lines) > 1:
        text = _of_all(view, table, lines, fares) + " " + text
    yield Answer(text)
    columns: Columns = {
        days: (t("Days stopped a year") if annual else t("Expected days stopped"), "number"),
        chance: (t("Chance of a stop in a year") if annual else t("Chance of a stop"), "percent"),
        fares: (t("Fares lost a year") if annual else t("Fares lost"), "money"),
    }
    if view.settings["crews"]:
        columns[f"{days}_unlimited"] = (t("Days with unlimited crews"), "number")
    yield tabulate(t, t("How long each line stops"), lines, {"line": t("Line"), **columns})
    if view.settings["stations"]:
        rows = view[contracts.ANNUAL_STRETCH_SUSPENSION if annual else contracts.STRETCH_SUSPENSION]
        yield bars(
            t,
            t("How long each stretch stops"),
            _named(t, rows),
            {"name": t("Stretch"), **columns, **_posts(t)},
            t("Stretches stop at the same time, so their days don't add up to the line's.")
            + (" " + t("Their fares leave out through passengers."))
            * bool(view.settings["through_share"]),
        )


def _of_all(view: View, table: Contract, lines: pd.DataFrame, fares: str) -> str:
    """So that one line's figures are not taken for the whole railway's."""
    t = view.words
    longest = t(
        "Of the {count} lines, {line} stops longest.", count=len(lines), line=lines.line.iloc[0]
    )
    if lines[fares].isna().any():
        return longest
    lost = t.figure(lines[fares].sum(), view.origin(table).query(f"sum({fares})"), "money")
    phrase = (
        "Stops on all the lines lose {fares} in fares."
        if view.settings["shaking"]
        else "Stops on all the lines lose {fares} a year in fares."
    )
    return t(phrase, fares=lost) + " " + longest


def _of_line(view: View, line: pd.Series, chance: str, days: str, fares: str) -> str:
    t = view.words
    phrase = (
        "{line} stops with a chance of {chance}, for {days} days on average."
        if view.settings["shaking"]
        else "{line} stops with a chance of {chance} each year, for {days} days a year on average."
    )
    text = t(
        phrase,
        line=line.line,
        chance=t.cell(line, chance, "percent"),
        days=t.cell(line, days),
    )
    if pd.notna(line[fares]):
        lost = t.cell(line, fares, "money")
        text += " " + t("That loses {fares} in fares.", fares=lost)
    if not view.settings["crews"]:
        return text + " " + t("That is if every repair has a crew at once.")
    free = t.cell(line, f"{days}_unlimited")
    return text + " " + t("With unlimited crews it would be {days} days.", days=free)


def _named(t: Words, rows: pd.DataFrame) -> pd.DataFrame:
    between = rows.from_station.map(t.named) + "–" + rows.to_station.map(t.named)
    return rows.assign(name=between if rows.line.nunique() == 1 else rows.line + ", " + between)


def _posts(t: Words) -> Columns:
    return {"from_km": (t("From (km)"), "number"), "to_km": (t("To (km)"), "number")}
