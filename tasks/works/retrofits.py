"""Weigh retrofits in money: rank them, and choose among them within budgets."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data_contracts.works import RETROFIT_RANKING, RETROFIT_TOTALS
from ...labels import Label
from ...models.arrays import Floats, Ints
from ...models.risk.estimates import Estimate, ranks
from ...models.works.net_benefit import Retrofits
from ...models.works.retrofit import benefit_cost_ratio, present_worth
from ...steps.step import Step, Tables
from .programmes import Works, tables_in_money


class Candidates(NamedTuple):
    """Retrofits, with what the tables call them and their assets."""

    assets: pd.DataFrame  # with `asset`, `name`, and any other columns of programme_works
    names: list[str]  # of the options from 1
    length_m: Floats  # that is strengthened, by asset and option
    retrofits: Retrofits
    packages: int = 0  # so many of the last options join several retrofits, and are not ranked


def rank_retrofits(
    step: Step,
    works: Candidates,
    worth: float,
    subject_of: Callable[[Label], str | Label] = lambda label: label,
) -> Tables:
    """Return what each retrofit is worth on each asset alone, and on all of its assets."""
    cost, (alone, together) = works.retrofits.cost, works.retrofits.losses_avoided()
    last = cost.shape[1] - works.packages
    cost, together, offered = cost[:, :last], together[:last], np.isfinite(cost[:, :last])
    option, asset = np.nonzero(offered[:, 1:].T)
    own = asset, option + 1
    each = pd.DataFrame(
        {
            "retrofit": np.array(works.names)[option],
            "asset": works.assets.asset.array[asset],
            "cost": cost[own],
            **alone[own].columns("annual_loss_avoided"),
        }
    )
    totals = pd.DataFrame(
        {
            "retrofit": works.names[: last - 1],
            "assets": offered.sum(axis=0)[1:],
            "cost": cost.sum(axis=0, where=offered)[1:],
            **together[1:].columns("annual_loss_avoided"),
        }
    )
    each, totals = _ranked(each, worth), _ranked(totals, worth)
    for row in totals.itertuples():
        if row.annual_loss_avoided <= 0:
            if row.annual_loss_avoided:
                message = Label(
                    "retrofit_adds_loss",
                    "The retrofit '{retrofit}' adds to the loss.",
                    retrofit=row.retrofit,
                )
            else:
                message = Label(
                    "retrofit_useless",
                    "The retrofit '{retrofit}' avoids no loss: the damage that it prevents "
                    "is too rare, or costs no more than that which remains.",
                    retrofit=row.retrofit,
                )
            step.note("warning", "retrofit_useless", message)
        subject = subject_of(Label("retrofit_named", "retrofit {name}", name=row.retrofit))
        saved = Estimate.in_row(row._asdict(), "annual_loss_avoided").times(worth)
        avoided = Label("risk_avoided", "Risk avoided")
        step.headline(subject, avoided, saved, "money")
        ratio = Label("benefit_cost_ratio", "Benefit over cost")
        step.headline(subject, ratio, saved.times(1 / row.cost))
    return {RETROFIT_RANKING: each, RETROFIT_TOTALS: totals}


def _ranked(table: pd.DataFrame, worth: float) -> pd.DataFrame:
    ratio = pd.Series(benefit_cost_ratio(table.annual_loss_avoided, worth, table.cost))
    return table.assign(
        risk_avoided=table.annual_loss_avoided * worth,
        benefit_cost_ratio=ratio,
        rank=ranks(ratio),
    )


def choose(
    step: Step,
    works: Candidates,
    budgets: Sequence[float],
    years: int,
    discount_rate: float,
    confidence: float,
) -> tuple[Tables, Ints]:
    """Return the programmes' tables, and by budget the option of each asset."""
    amounts, worth = np.array(budgets, float), present_worth(discount_rate, years)
    appraisal = works.retrofits.appraise(amounts, worth)
    message = Label(
        "savings_discounted",
        "Savings count for {years} years, discounted at {rate:g}% a year. Works are paid for, "
        "and take effect, at once.",
        years=years,
        rate=100 * discount_rate,
    )
    step.note("assumption", "savings_discounted", message, worth)
    named = Works(works.assets, {"retrofit": ["", *works.names], "length_m": works.length_m})
    evaluated = appraisal.evaluated
    chosen = evaluated.programmes[evaluated.best_within(amounts)]
    return tables_in_money(step, named, appraisal, amounts, confidence), chosen
