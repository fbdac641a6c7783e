"""What each retrofit is worth: on each asset alone, and on all of its assets."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...data_contracts.works import RETROFIT_RANKING, RETROFIT_TOTALS
from ...labels import Label
from ...models.risk.estimates import Estimate, ranks
from ...models.works.retrofit import benefit_cost_ratio
from ...steps.step import Step, Tables
from .candidates import Candidates


def tables(
    step: Step,
    works: Candidates,
    worth: float,
    subject_of: Callable[[Label], str | Label] = lambda label: label,
) -> Tables:
    offered = np.isfinite(works.cost)
    alone, together = _in_stops(works, (offered * np.arange(offered.shape[1])).T)
    option, asset = np.nonzero(offered[:, 1:].T)
    own = asset, option + 1
    each = pd.DataFrame(
        {
            "retrofit": np.array(works.retrofits)[option],
            "asset": works.assets.asset.array[asset],
            "cost": works.cost[own],
            "annual_loss_avoided": (works.saving + alone.value)[own],
            "annual_loss_avoided_se": alone.standard_error[own],
        }
    )
    totals = pd.DataFrame(
        {
            "retrofit": works.retrofits,
            "assets": offered.sum(axis=0)[1:],
            "cost": works.cost.sum(axis=0, where=offered)[1:],
            "annual_loss_avoided": (works.saving.sum(axis=0) + together.value)[1:],
            "annual_loss_avoided_se": together.standard_error[1:],
            "annual_loss_avoided_influence": together[1:].influence,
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


def _in_stops(works: Candidates, programmes: np.ndarray) -> list[Estimate]:
    """The savings of each work alone, and of each programme."""
    if not works.stops_priced:
        exact: list[np.ndarray] = [np.zeros(works.cost.shape), np.zeros(len(programmes))]
    elif works.exact_stops:
        exact = [works.exact_stops.alone(), works.stopped(programmes).saving.value]
    else:
        return [works.trial.survey.alone, works.stopped(programmes).saving]
    return [Estimate(saving, saving * np.nan) for saving in exact]


def _ranked(table: pd.DataFrame, worth: float) -> pd.DataFrame:
    ratio = pd.Series(benefit_cost_ratio(table.annual_loss_avoided, worth, table.cost))
    return table.assign(
        risk_avoided=table.annual_loss_avoided * worth,
        benefit_cost_ratio=ratio,
        rank=ranks(ratio),
    )
