"""The analysis that derailment, viaducts and sewers share."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data_contracts import assets as contracts
from ...labels import Label, list_of, money, term
from ...models.arrays import Floats, Ints
from ...models.assets.annual import AssetsOnCurves, CurvePoints, RiskCurves, state_rates
from ...models.assets.drawn import GroupLosses
from ...models.assets.event_tree import Assets, ByCause
from ...models.assets.groups import Groups, GroupStops, StopsOnCurves
from ...models.risk.earthquakes import one_earthquake
from ...models.risk.estimates import Estimate
from ...models.risk.sampling import Draws, column
from ...models.risk.subject import Subject
from ...models.works.retrofit import present_worth
from ...problems import InputError
from ...steps.step import Step, Tables
from ..risk.driver import Assessment, of_states
from ..works.options import Retrofit
from ..works.retrofits import choose, rank_retrofits
from . import retrofits
from .asset_class import Assessed, AssetClass
from .hazard import SiteCurves
from .kinds import AssetRisk
from .tables import (
    GROUP_YEARS,
    asset_tables,
    damage_states,
    group_headlines,
    group_tables,
    headlined,
    loss_functions,
    record_causes,
    title_of,
)

_WORTH_A_WARNING = 0.01


class _Variant(NamedTuple):
    """Some of the assets, as they are or as a retrofit leaves them."""

    table: pd.DataFrame
    rows: Ints  # their positions among all the assets
    assets: Assets
    amplification: Floats
    works: Sequence[Retrofit]


def as_part(
    read: Callable[..., AssetClass], settings: AssetRisk, step: Step, name: str, *_: object
) -> Subject:
    """Return the assets of the finished step `name`, for one that adds or prices their loss."""
    asset_class = read(settings, step)
    subject, curves = asset_class.subject(asset_class.exposed(asset_class.table))
    if curves is None:
        return subject
    risk = step.table(name, contracts.GROUP_RISK).fillna(0)
    totals = risk[risk.consequence == "total"].set_index("asset_group")
    means = [Estimate.in_row(totals.loc[group], "annual_expected_loss") for group in subject.groups]
    return replace(subject, mean_loss=[mean[0] for mean in means])


def analyse(settings: AssetRisk, step: Step, asset_class: AssetClass) -> Tables:
    hazard, table, built = asset_class.hazard, asset_class.table, {}
    variants: dict[str | None, retrofits.Changed] = {None: (table, np.arange(len(table)), [])}
    variants |= retrofits.changed(settings, step, asset_class)
    for name, (own, rows, works) in variants.items():
        sited = own.assign(site=hazard.site_of(own))
        assets = asset_class.exposed(sited, works)
        built[name] = _Variant(sited, rows, assets, asset_class.amplification(sited), works)
        hazard.check_measures(assets.measure)
    assets = built[None].assets
    asked = settings.intensities, settings.pml_level, step.workers
    functions = {contracts.ASSET_LOSS_FUNCTIONS: loss_functions(asset_class, assets, *asked)}
    if assets.others:
        message = "The loss at each intensity, in asset_loss_functions, is from shaking alone."
        step.note("assumption", "functions_of_shaking", message)
    if isinstance(hazard, SiteCurves):
        assessment = Assessment(step, replace(one_earthquake(), annual=True))
        tables = _annual(settings, asset_class, built, hazard.curves, None, assessment)[0]
        return functions | assessment.tables() | tables

    subject, curves = asset_class.subject(assets)
    draws = subject.draws(settings.samples, step.study["seed"])
    assessment = Assessment(step, subject.events, settings.confidence)
    if asset_class.groups.units.sum() > 1:
        message = Label(
            "damage_correlated",
            "The damage of a group's assets is correlated by {correlation:g}.",
            correlation=settings.damage_correlation,
        )
        step.note("assumption", "damage_correlated", message, settings.damage_correlation)
    if curves is None:
        chance, by_cause = assets.in_one_earthquake(hazard.earthquakes)
        caused = ByCause.of(chance, by_cause)
        _in_one_earthquake(asset_class, assets, caused, subject, draws, assessment)
        states = assessment.damage(*damage_states(asset_class, assets, chance))
        assessment.inspections(settings.shaking, of_states(states))
        tables = {}
    else:
        outcomes = assessment.run(subject, draws)
        drawn = GroupLosses.of_outcomes(asset_class.groups, draws, outcomes)
        del outcomes  # whose totals can be large
        tables, rate = _annual(settings, asset_class, built, curves, drawn, assessment)
        assessment.damage(*damage_states(asset_class, assets, rate))
    return functions | assessment.tables() | tables


def _in_one_earthquake(
    asset_class: AssetClass,
    assets: Assets,
    caused: ByCause,
    subject: Subject,
    draws: Draws,
    assessment: Assessment,
) -> None:
    """Record the groups' losses and stops, and their causes."""
    groups, names = asset_class.groups, subject.groups
    outcomes = subject.consequence(draws.event, draws.number)
    drawn, total = GroupLosses.of_outcomes(groups, draws, outcomes), draws.total(outcomes.loss)
    means: list[Estimate] = []
    if assets.others or not groups.loss_per_day.any():  # what adds up is then taken exactly
        added = groups.sum(caused.added_loss(assets, ~groups.charged_once).sum(axis=1))
        stops = outcomes.days @ (groups.reporting * groups.loss_per_day.sum(axis=1)[:, None])
        found = draws.total(stops)
        error = (total if drawn.of_a_sample else found).standard_error
        total = Estimate(groups.with_total(added) + found.value, error)
        means = [total[at : at + 1] for at in range(len(names))]
        for at in headlined(len(names)) if groups.loss_per_day.any() else ():
            means[at] = replace(means[at], influence=draws.influence(column(stops, at)))
    titles = {names[at]: title_of(names[at], "mean") for at in headlined(len(names))}
    assessment.losses(names, draws, outcomes, titles, means)
    record_causes(assessment, asset_class, assets, caused, total, draws.total(drawn.days), drawn)
    if asset_class.STOPS:
        assessment.stops(asset_class.STOPS, asset_class.group_names, draws, outcomes.days)


def _annual(
    settings: AssetRisk,
    asset_class: AssetClass,
    built: dict[str | None, _Variant],
    curves: CurvePoints,
    drawn: GroupLosses | None,
    assessment: Assessment,
) -> tuple[Tables, Floats]:
    """Return the tables of every fractile, and the last one's rates by asset and state."""
    hazard, worth = asset_class.hazard, present_worth(settings.discount_rate, settings.years)
    step, periods_years, parts = asset_class.step, settings.return_periods_years, defaultdict(list)
    for at, fractile in enumerate(hazard.fractiles):
        step.workers.progress("integrating", at / len(hazard.fractiles))
        assessed = {}
        for name, (table, rows, assets, amplification, own_works) in built.items():
            on = curves, hazard.measure, hazard.curve_of(table, fractile)
            exposure = AssetsOnCurves(assets, *on, amplification, settings.motion_beta)
            rates = state_rates(exposure, step.workers)
            assessed[name] = Assessed(table, rows, exposure, rates, own_works)
        now, *retrofitted = options = list(assessed.values())
        stops, on_curves = _stops(
            step, asset_class.groups, options, drawn, settings.damage_correlation
        )
        for name, option in assessed.items():
            case = fractile if name is None else f"{fractile}, after the retrofit {name}"
            _warn_of_ends(step, asset_class, case, option, now)
        risk = RiskCurves(now.exposure, now.annual, smooth=settings.risk_curve == "beta")
        by_asset = risk.whole_loss(1 / np.array(periods_years), step.workers)
        loss, by_group = _by_group(step, asset_class.groups, now, risk, stops, drawn)
        tables = asset_tables(asset_class, now, periods_years, by_asset, worth)
        tables |= group_tables(asset_class, loss, by_group, worth)
        group_headlines(step, asset_class, fractile, loss, drawn, worth)
        if fractile == _central(hazard.fractiles):
            _annual_causes(assessment, asset_class, now, loss[:, -1], stops, drawn)
        if retrofitted:
            offered = options, [str(name) for name in built][1:], drawn.draws if drawn else None
            works = retrofits.candidates(settings, step, asset_class, *offered, on_curves)
            tables |= rank_retrofits(step, works, worth, partial(title_of, fractile=fractile))
            if settings.budgets and fractile == _judged_on(step, hazard.fractiles):
                terms = settings.budgets, settings.years, settings.discount_rate
                tables |= choose(step, works, *terms, settings.confidence[0])[0]
        for contract, frame in (tables | asset_class.tables(fractile, now, stops)).items():
            if "fractile" in contract.names:
                parts[contract].append(frame.assign(fractile=fractile))
            elif contract not in parts:
                parts[contract].append(frame)
    tables = {contract: pd.concat(frames) for contract, frames in parts.items()}
    return tables, now.annual.state_rate


def _annual_causes(
    assessment: Assessment,
    asset_class: AssetClass,
    now: Assessed,
    loss: Estimate,
    stops: GroupStops | None,
    drawn: GroupLosses | None,
) -> None:
    assets, fractiles = now.exposure.assets, asset_class.hazard.fractiles
    if drawn:
        days = drawn.draws.total(drawn.days)
    else:
        own = (now.annual.state_rate * assets.state_days).sum(axis=1)
        own = stops.annual_days if stops else asset_class.groups.sum(own)
        days = Estimate(own, 0 * own)
    if "mean" not in fractiles:
        said = Label(
            "causes_fractile",
            "The hazard has no mean, so the tables by cause are of the fractile {fractile}.",
            fractile=_central(fractiles),
        )
        asset_class.step.note("assumption", "causes_fractile", said)
    caused = ByCause.of(now.annual.state_rate, now.annual.by_cause)
    loss = replace(loss, standard_error=np.nan_to_num(loss.standard_error))
    record_causes(assessment, asset_class, assets, caused, loss, days, drawn)


def _by_group(
    step: Step,
    groups: Groups,
    now: Assessed,
    risk: RiskCurves,
    stops: GroupStops | None,
    drawn: GroupLosses | None,
) -> tuple[Estimate, Estimate]:
    """Return the groups' annual losses, and their risk curves."""
    loss = groups.annual_loss(now.by_kind, stops)
    if drawn:
        error = drawn.errors() if stops or len(drawn.sampled_kinds) else loss * np.nan
        return Estimate(loss, error), drawn.curves(1 / GROUP_YEARS, step.workers)
    curves = groups.curves_added(risk, stops, 1 / GROUP_YEARS, step.workers)
    if groups.units.sum() > 1:
        message = (
            "A group's risk curve adds its assets' losses of one return period, as if they all "
            "suffered together. That overstates rare losses, and understates frequent ones. With "
            "'sources' they are added draw by draw."
        )
        step.note("assumption", "assets_together", message)
    return Estimate(loss, loss * np.nan), Estimate(curves, curves * np.nan)


def _stops(
    step: Step,
    groups: Groups,
    options: list[Assessed],
    drawn: GroupLosses | None,
    correlation: float,
) -> tuple[GroupStops | None, StopsOnCurves | None]:
    """Return the groups' stops, if they stop as a whole; and on curves, those under any works."""
    days = options[0].exposure.assets.days
    if days is None or (days.any() and not groups.charged_once.any()):
        return None, None
    if drawn:
        return GroupStops.drawn(groups, days, drawn.draws, drawn.days), None
    if options[0].exposure.assets.others and days.any() and groups.units.sum() > len(groups):
        text = (
            "hazard curves don't say how often a route or a line is shut when its assets share "
            "failing ground. Use 'sources' in place of 'hazard'."
        )
        raise InputError(step.problem(("ground_failure",), text))
    message = Label(
        "piers_together",
        "The assets of a route or line feel shaking of one return period together, and their "
        "damage is correlated by {correlation:g}.",
        correlation=correlation,
    )
    step.note("assumption", "piers_together", message, correlation)
    exposures = [(option.exposure, option.rows) for option in options]
    on_curves = StopsOnCurves(groups, days, exposures, min(correlation, 0.999), step.workers)
    return on_curves.as_they_are, on_curves


def _central(fractiles: Sequence[str]) -> str:
    """Return the mean hazard, if there is one, and else the middle fractile."""
    return "mean" if "mean" in fractiles else fractiles[len(fractiles) // 2]


def _judged_on(step: Step, fractiles: Sequence[str]) -> str:
    if (middle := _central(fractiles)) == "mean":
        return middle
    message = Label(
        "programme_fractile",
        "The hazard has no mean, so programmes are chosen on the fractile {fractile}.",
        fractile=middle,
    )
    step.note("assumption", "programme_fractile", message, caveat="assumed")
    return middle


def _warn_of_ends(
    step: Step, asset_class: AssetClass, fractile: str, assessed: Assessed, now: Assessed
) -> None:
    annual, units = assessed.annual, asset_class.groups.units[assessed.rows]
    annual_loss = now.by_kind.sum(axis=1)[assessed.rows]
    for code, missed in (
        ("curve_ends_early", annual.loss_beyond_end),
        ("curve_starts_late", annual.loss_below_start),
    ):
        if (affected := missed > _WORTH_A_WARNING * annual_loss).any():
            total, amount = float(units @ annual_loss), float(units @ missed)
            share = (
                Label(
                    "share_of_loss",
                    ", {share:.1%} of the assets' annual loss",
                    share=amount / total,
                )
                if amount < 100 * total
                else ""
            )
            assets = list_of(assessed.table.index[affected], 4)
            if code == "curve_ends_early":
                message = Label(
                    "curve_ends_early",
                    "For {assets}, the hazard curve ({fractile}) ends while risk is still "
                    "accruing: stronger shaking could add up to {amount} a year{share}.",
                    assets=assets,
                    fractile=term(fractile),
                    amount=money(amount),
                    share=share,
                )
            else:
                message = Label(
                    "curve_starts_late",
                    "For {assets}, the hazard curve ({fractile}) starts where damage has "
                    "begun: weaker shaking would add about {amount} a year{share}.",
                    assets=assets,
                    fractile=term(fractile),
                    amount=money(amount),
                    share=share,
                )
            step.note("warning", code, message, amount, caveat="left_out")
