"""What one cover pays in each earthquake, its price, and its basis risk."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models.arrays import Bools, Floats
from ...models.cover import layers
from ...models.cover.years import Years
from ...models.risk import estimates
from .kinds import CoverTerms, Layer, Parametric


@dataclass(frozen=True)
class Priced:
    ceded: Floats  # by earthquake
    premiums: Floats  # by year: its part in the expected premiums
    row: dict[str, Any]  # of results.cover_prices


def layer(terms: Layer, years: Years, gross: Floats) -> Priced:
    limit, renewals = terms.limit or np.inf, terms.reinstatements
    annual_limit = terms.most_in_a_year
    claims = layers.in_layer(gross, terms.deductible, limit)
    paid = layers.under_annual_terms(claims, years.year, terms.annual_deductible, annual_limit)
    renewed = None
    if renewals:
        most = layers.most_reinstatements(limit, annual_limit, renewals)
        renewed = terms.reinstatement_rate * layers.reinstated(years.total(paid), limit, most)
    return _priced(terms, years, claims, paid, limit, annual_limit, terms.share, renewed)


def parametric(terms: Parametric, years: Years, readings: Floats) -> Priced:
    thresholds, payouts = np.array(list(terms.payouts.items())).T
    claims = layers.by_steps(readings, thresholds, payouts)
    annual_limit = terms.annual_limit or np.inf
    paid = layers.under_annual_terms(claims, years.year, 0.0, annual_limit)
    return _priced(terms, years, claims, paid, payouts[-1], annual_limit)


def basis_risk(
    terms: Parametric, years: Years, gross: Floats, paid: Floats
) -> Iterator[dict[str, Any]]:
    """Yield a row for each way of missing the layer that it stands for, under its annual limit."""
    top = max(terms.payouts.values())
    claims = layers.in_layer(gross, terms.deductible, top)
    due = layers.under_annual_terms(claims, years.year, 0.0, terms.annual_limit or np.inf)
    for outcome, happens in layers.mismatches(paid, due, terms.tolerance * top).items():
        gaps = np.abs(paid - due) * happens
        yield {
            "outcome": outcome,
            **_chance(years.total(happens) > 0).columns("annual_probability"),
            **(estimates.mean(gaps[happens]).columns("mean_gap") if happens.sum() > 1 else {}),
            **estimates.mean(years.total(gaps)).columns("annual_gap"),
        }


def _priced(
    terms: CoverTerms,
    years: Years,
    claims: Floats,
    paid: Floats,
    limit: float,
    annual_limit: float,
    share: float = 1.0,
    renewed: Floats | None = None,
) -> Priced:
    """`renewed` is the number of further premiums paid in each year."""
    annual = years.total(paid)
    ceded = share * annual
    premiums = layers.premium_by_year(ceded, terms.loading, terms.sd_loading)
    instalments = 1 + (np.zeros(years.count) if renewed is None else renewed)
    premium, premium_se, reinstatement_premium = layers.initial_premium(premiums, instalments)
    row = {
        "type": "layer" if isinstance(terms, Layer) else "parametric",
        **estimates.mean(ceded).columns("expected_loss"),
        "loss_sd": ceded.std(),
        **_chance(annual > 0).columns("attachment_probability"),
        **estimates.Estimate(np.array(premium), np.array(premium_se))
        .traced_to(premiums - premium * instalments)[0]
        .columns("premium"),
        "reinstatement_premium": reinstatement_premium,
    }
    if np.isfinite(limit):
        row |= _chance(years.largest(claims) >= limit).columns("exhaustion_probability")
        row["rate_on_line"] = layers.rate_on_line(premium, share, limit)
    if np.isfinite(annual_limit):
        used_up = annual >= annual_limit * (1 - 1e-12)
        row |= _chance(used_up).columns("annual_exhaustion_probability")
    return Priced(share * paid, premiums, row)


def _chance(happened: Bools) -> estimates.Estimate:
    return estimates.share(happened.sum(), len(happened)).traced_to(happened)
