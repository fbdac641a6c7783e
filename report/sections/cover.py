"""Keeping, transferring and reducing the risk."""

from collections.abc import Iterator

import pandas as pd

from ...data_contracts import cover as contracts
from ...tasks.cover.kinds import KEEP
from ..blocks import Advice, Answer, Block, tabulate
from ..charts import MOST_SERIES, Axis, Series, curves, risk_curves
from ..view import View


def cover(view: View) -> Iterator[Block]:
    t, options = view.words, view[contracts.OPTIONS].drop_duplicates("option")
    options = options.sort_values(["annual_cost", "option"])
    options["name"] = [t("Keep the risk") if name == KEEP else name for name in options.option]
    yield from _answers(view, options)
    tail = t("Mean loss kept in the worst {share} of years", share=_worst(view, options))
    yield tabulate(
        t,
        t("The options"),
        options,
        {
            "name": t("Option"),
            "retained_loss": (t("Expected loss kept"), "money"),
            "premiums": (t("Premiums"), "money"),
            "works": (t("Works"), "money"),
            "annual_cost": (t("Total cost a year"), "money"),
            "tail_value_at_risk": (tail, "money"),
        },
    )
    first = options.sort_values("option", key=lambda names: names != KEEP, kind="stable")
    shown = yield from view.first(list(first.itertuples()), MOST_SERIES + 1, t("Options"))
    points, bands = view[contracts.CURVES], t("Bands are two standard errors of sampling.")
    if len(shown) > 1:
        yield curves(
            t,
            t("Cost against tail loss"),
            [
                Series.of(
                    o.name,
                    options[options.option == o.option],
                    "annual_cost",
                    "tail_value_at_risk",
                    form="chosen",
                )
                for o in shown
            ],
            Axis(t("Total cost a year"), "money", limits=(None, None)),
            Axis(tail, "money"),
            t("Lower and to the left is better."),
        )
        kept = points.query("perspective == 'retained' and basis == 'aggregate'")
        parts = [(option.name, kept[kept.option == option.option]) for option in shown]
        yield risk_curves(t, t("A year's loss that is kept"), parts, bands, t("Loss"))
    gross = points[(points.option == KEEP) & (points.perspective == "gross")]
    parts = [(t.term(basis), rows) for basis, rows in gross.groupby("basis")]
    yield risk_curves(t, t("Loss before any cover"), parts, bands, t("Loss"))
    yield from _covers(view, view[contracts.PRICES])


def _worst(view: View, options: pd.DataFrame) -> str:
    return view.words.quantity(1 - options.confidence.iloc[0], "percent")


def _answers(view: View, options: pd.DataFrame) -> Iterator[Answer]:
    t, keep = view.words, options[options.option == KEEP].iloc[0]

    def figures(row: pd.Series) -> dict[str, str]:
        return {
            "cost": t.cell(row, "annual_cost", "money"),
            "tail": t.cell(row, "tail_value_at_risk", "money"),
        }

    part = view.settings["part"]
    losses = (f"{n} ({part[n]})" if n in part else n for n in view.settings["losses"])
    yield Answer(
        t(
            "In the simulated years, keeping the risk of {losses} costs {cost} a year. The worst "
            "{share} of years average {tail}.",
            losses=t.listing(losses),
            share=_worst(view, options),
            **figures(keep),
        )
    )
    others = options[options.option != KEEP]
    if others.empty:
        return
    cheapest, safest = others.iloc[0], others.loc[others.tail_value_at_risk.idxmin()]
    text = t(
        "The cheapest alternative to keeping the risk is “{name}”, at {cost} a year in all. The "
        "worst {share} of years then average {tail}.",
        name=cheapest.option,
        share=_worst(view, options),
        **figures(cheapest),
    )
    if safest.option != cheapest.option:
        text += " " + t(
            "The safest is “{name}”: {cost} a year; those years average {tail}.",
            name=safest.option,
            **figures(safest),
        )
    yield Advice(text)


def _covers(view: View, prices: pd.DataFrame) -> Iterator[Block]:
    t, misses = view.words, view[contracts.BASIS_RISK]
    names = {"option": t("Option"), "cover": t("Cover")}
    if len(prices):
        yield tabulate(
            t,
            t("The price of each cover"),
            prices,
            {
                **names,
                "expected_loss": (t("Expected loss a year"), "money"),
                "premium": (t("Premium"), "money"),
                "reinstatement_premium": (t("Expected for reinstatements"), "money"),
                "attachment_probability": (t("Chance a year that it pays"), "percent"),
                "exhaustion_probability": (t("Chance a year that it reaches its limit"), "percent"),
            },
        )
    if len(misses):
        yield tabulate(
            t,
            t("Basis risk of the parametric covers"),
            misses[misses.outcome.isin(["too_little", "too_much"])],
            {
                **names,
                "outcome": (t("It pays"), "term"),
                "annual_probability": (t("Chance a year"), "percent"),
                "mean_gap": (t("By, on average"), "money"),
            },
        )
