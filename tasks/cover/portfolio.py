"""The analysis portfolio."""

from dataclasses import replace

import numpy as np

from ...data_contracts.outcomes import ALL
from ...labels import term
from ...models.risk.estimates import Estimate
from ...models.risk.subject import portfolio
from ...steps.step import Step, Tables
from ..risk.driver import Assessment
from .checks import is_annual
from .kinds import Portfolio
from .losses import mean_loss, subject_of, warn_if_shaken_apart


def compute(settings: Portfolio, step: Step) -> Tables:
    names = settings.losses
    annual = is_annual({name: step.upstream[name].settings for name in names})
    parts = {name: subject_of(step, name, settings.part.get(name), annual) for name in names}
    warn_if_shaken_apart(step, parts)
    whole = portfolio(list(parts.values()), [*names, ALL])
    whole = replace(whole, mean_loss=list(_means(settings, step, annual).values()))
    assessment = Assessment(step, whole.events, settings.confidence)
    titles = {name: name for name in names} | {ALL: term(ALL)}
    assessment.run(whole, whole.draws(settings.samples, step.study["seed"]), titles)
    return assessment.tables()


def _means(settings: Portfolio, step: Step, annual: bool) -> dict[str, Estimate | None]:
    """Means add up, so each is its own analysis's, and a figure has one value wherever it stands.

    That of a line or a plan which is named under `part` comes from the draws, as does the sum then.
    """
    own = {
        name: None if name in settings.part else mean_loss(step, name, annual)
        for name in settings.losses
    }
    known = [mean for mean in own.values() if mean]
    if len(known) < len(own):
        return own | {ALL: None}
    # Their errors are added, which is the most that they can come to.
    return own | {ALL: Estimate(*np.sum([(m.value, m.standard_error) for m in known], axis=0))}
