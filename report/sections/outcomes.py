"""Loss and damage as every subject has them, and the portfolio that adds analyses."""

from collections.abc import Iterator

import pandas as pd

from ...data_contracts.contract import Contract
from ...data_contracts.outcomes import ALL, ANNUAL_LOSS, SCENARIO_DAMAGE, SCENARIO_LOSS
from ..blocks import Answer, Block, Columns, tabulate, with_unit
from ..charts import MOST_SERIES, bars, risk_curves
from ..queries import joined, of_rows
from ..view import View
from ..words import Words
from . import causes

_MOST_LISTED = 30


def one_earthquake(view: View) -> Iterator[Block]:
    yield from scenario_loss(view)
    yield from causes.by_cause(view)
    yield from damage(view)


def scenario_loss(view: View) -> Iterator[Block]:
    t, rows = view.words, _whole_first(_with_own_parts(view, SCENARIO_LOSS), "mean_loss")
    whole = rows.iloc[0]
    shaking = (
        view.settings.get("shaking") or view.other(view.settings["losses"][0]).settings["shaking"]
    )
    text = t(
        "Under “{shaking}”, the loss is {mean} on average.",
        shaking=shaking,
        mean=t.cell(whole, "mean_loss", "money"),
    )
    if whole.p90_loss > whole.p10_loss:
        text += " " + t(
            "Eight times in ten it is between {low} and {high}.",
            low=t.cell(whole, "p10_loss", "money"),
            high=t.cell(whole, "p90_loss", "money"),
        )
    if pd.notna(whole.no_damage_probability):
        chance = t.cell(whole, "no_damage_probability", "percent")
        text += " " + t("The chance of no damage at all is {chance}.", chance=chance)
    yield Answer(text)
    yield tabulate(
        t,
        t("Loss in this earthquake"),
        rows,
        {
            "subject": (t("Subject"), "term"),
            **loss_columns(t),
            "no_damage_probability": (t("Chance of no damage"), "percent"),
        },
        _not_additive(t) * (len(rows) > 1),
    )


def loss_columns(t: Words) -> Columns:
    return {
        "mean_loss": (t("Mean"), "money"),
        "p10_loss": (t("10% point"), "money"),
        "p50_loss": (t("Median"), "money"),
        "p90_loss": (t("90% point"), "money"),
    }


def _not_additive(t: Words) -> str:
    return t(
        "Losses are added draw by draw, so the points of the whole are not the sums of the parts'."
    )


def per_unit_caption(view: View) -> str:
    caption = view.words("For track or a row of piers, it is the chance for each unit.")
    return caption * (view.kind in ("line_loss", "viaduct"))


def damage(view: View, mapped: bool = True) -> Iterator[Block]:
    """Show each asset's chance of any damage: in one earthquake if there is one, else in a year."""
    t, annual = view.words, view[SCENARIO_DAMAGE].empty
    contract, column = SCENARIO_DAMAGE.of(annual), SCENARIO_DAMAGE.column("probability", annual)
    title, rows = t("What is likeliest to be damaged"), view[contract]
    header = t("Chance of damage in a year") if annual else t("Chance of damage")
    rows = rows[(rows.severity == 1) & (rows[column] > 0)].sort_values(["rank", "asset"])
    if rows.empty:
        return
    rows = rows.assign(name=rows["name"].map(t.named))
    columns: Columns = {
        "name": t("Asset"),
        column: (header, "percent"),
        "state": (t("From the state"), "term"),
    }
    caption = per_unit_caption(view)
    if view.kind != "line_loss" or not mapped:
        yield bars(t, title, rows, columns, caption)
        return
    drawn = view.map(rows["geometry"])
    top = pd.concat(other[contract] for other in view.alike("lines"))[column].max()
    drawn.coloured(rows["geometry"], 100 * rows[column].to_numpy(), 100 * top)
    table = tabulate(t, "", rows, columns, most=_MOST_LISTED)
    yield drawn.chart(title, table, with_unit(t, header, "%"), caption)


def portfolio(view: View) -> Iterator[Block]:
    t, points = view.words, _with_own_parts(view, ANNUAL_LOSS)
    if points.empty:
        yield from scenario_loss(view)
        yield from causes.by_cause(view)
        return
    expected = view[ANNUAL_LOSS].drop_duplicates("subject")
    rows = points[points.annual_probability == 0.01]
    means = rows.subject.map(expected.set_index("subject").annual_expected_loss)
    rows = _whole_first(rows.assign(annual_expected_loss=means), "annual_expected_loss")
    rare = points[points.annual_probability == 0.001].set_index("subject").loss
    whole = rows.iloc[0]
    yield Answer(
        t(
            "Together, {analyses} are expected to lose {mean} a year. Each year there is at most "
            "a 1% chance of an earthquake that costs more than {loss}.",
            analyses=t.listing(view.settings["losses"]),
            mean=t.cell(whole, "annual_expected_loss", "money"),
            loss=t.cell(whole, "loss", "money"),
        )
    )
    yield tabulate(
        t,
        t("Expected and tail loss"),
        rows.assign(rare=rows.subject.map(rare)),
        {
            "subject": (t("Subject"), "term"),
            "annual_expected_loss": (t("Expected loss a year"), "money"),
            "loss": (t("Exceeded with 1% a year"), "money"),
            "rare": (t("Exceeded with 0.1% a year"), "money"),
        },
        _not_additive(t),
        query=joined(
            of_rows([points[points.annual_probability.isin([0.01, 0.001])]], ["loss"]),
            of_rows([expected], ["annual_expected_loss"]),
        ),
    )
    shown = yield from view.first(list(rows.subject), MOST_SERIES, t("Analyses, by loss"))
    parts = [(t.term(name), points[points.subject == name]) for name in shown]
    yield risk_curves(t, t("Risk curves"), parts, t("Bands are two standard errors of sampling."))
    yield from causes.by_cause(view)


def _with_own_parts(view: View, contract: Contract) -> pd.DataFrame:
    """A portfolio draws its parts again. The page shows each as its own analysis found it."""
    table = view[contract]
    for name in view.settings["losses"] if view.kind == "portfolio" else ():
        own = view.other(name)[contract]
        own = own[own.subject == ALL] if own.subject.nunique() > 1 else own
        if len(own) and name not in view.settings["part"]:
            table = pd.concat([table[table.subject != name], own.assign(subject=name)])
    return table.reset_index(drop=True)


def _whole_first(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    return rows.assign(whole=rows.subject == ALL).sort_values(["whole", by], ascending=False)
