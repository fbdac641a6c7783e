"""The analysis that derailment, viaducts and sewers share."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...data_contracts import assets as contracts
from ...labels import Label, list_of, money, term
from ...models.assets.annual import AssetsOnCurves, state_rates
from ...models.assets.closure import GroupStops, StopsOnCurves
from ...models.risk.discounting import present_worth
from ...models.risk.subject import Subject
from ...steps.step import Step, Tables
from ..works.retrofits import choose, rank_retrofits
from . import asset_tables, group_tables, retrofits
from .asset_class import Assessed, AssetClass
from .drawn import DrawnGroups
from .kinds import AssetRisk

_WORTH_A_WARNING = 0.01


def subject(
    of: Callable[[Any, Step], AssetClass], settings: AssetRisk, step: Step, *_: object
) -> Subject:
    """Return the assets, for a step that adds or prices their loss."""
    own = of(settings, step)
    return DrawnGroups(settings, step, own, own.assets(own.table, 1.0)).subject


def analyse(settings: AssetRisk, step: Step, asset_class: AssetClass) -> Tables:
    site_curves, worth = (
        asset_class.site_curves,
        present_worth(settings.discount_rate, settings.years),
    )
    every = np.arange(len(asset_class.table))
    variants = {None: (asset_class.table, every, 1.0)} | retrofits.changed(
        settings, step, asset_class
    )
    built = {}
    for name, (table, _, strength) in variants.items():
        sited = table.assign(site=site_curves.site_of(table))
        built[name] = sited, asset_class.assets(sited, strength), asset_class.amplification(sited)
        site_curves.check_measures(built[name][1].measure)

    functions = asset_tables.loss_functions(settings, step, asset_class, built[None][1])
    parts, drawn = defaultdict(list, {contracts.ASSET_LOSS_FUNCTIONS: [functions]}), None
    if not settings.hazard:
        drawn = DrawnGroups(settings, step, asset_class, built[None][1])
        if settings.shaking:
            return drawn.scenario_tables() | {contracts.ASSET_LOSS_FUNCTIONS: functions}
        drawn.draw()
    for at, fractile in enumerate(site_curves.fractiles):
        step.workers.progress("integrating", at / len(site_curves.fractiles))
        assessed = {}
        for name, (table, assets, amplification) in built.items():
            curve = site_curves.curve_of(table.site, fractile)
            exposure = AssetsOnCurves(
                assets,
                site_curves.curves,
                site_curves.measure,
                curve,
                amplification,
                settings.motion_beta,
            )
            assessed[name] = Assessed(
                table, variants[name][1], exposure, state_rates(exposure, step.workers)
            )
        now = assessed.pop(None)
        options = [now, *assessed.values()]
        shared, on_curves = _closures(settings, step, asset_class, options, drawn)
        _warn_of_ends(step, asset_class, fractile, now, now)
        for name, retrofitted in assessed.items():
            _warn_of_ends(
                step, asset_class, f"{fractile}, after the retrofit {name}", retrofitted, now
            )
        curves, by_group = group_tables.risk_curves(settings, step, asset_class, now, shared, drawn)
        tables = asset_tables.tables(settings, asset_class, now, curves, worth)
        tables |= group_tables.tables(
            step, asset_class, fractile, now, shared, by_group, worth, drawn
        )
        tables |= drawn.annual_tables(now) if drawn else {}
        if assessed:
            draws = drawn.draws if drawn else None
            works = retrofits.candidates(settings, step, asset_class, options, draws, on_curves)
            tables |= rank_retrofits(
                step, works, worth, partial(group_tables.subject_of, fractile=fractile)
            )
            if settings.budgets and fractile == _judged_on(step, site_curves.fractiles):
                tables |= choose(
                    step,
                    works,
                    settings.budgets,
                    settings.years,
                    settings.discount_rate,
                    settings.confidence[0],
                )[0]
        for contract, frame in (tables | asset_class.tables(fractile, now, shared)).items():
            if "fractile" in contract.names:
                parts[contract].append(frame.assign(fractile=fractile))
            elif contract not in parts:
                parts[contract].append(frame)
    return {contract: pd.concat(frames) for contract, frames in parts.items()}


def _closures(
    settings: AssetRisk,
    step: Step,
    asset_class: AssetClass,
    options: list[Assessed],
    drawn: DrawnGroups | None,
) -> tuple[GroupStops | None, StopsOnCurves | None]:
    kinds, days = asset_class.kinds_charged_once(), options[0].exposure.assets.days
    if days is None or (days.any() and not kinds.any()):
        return None, None
    closures = GroupStops(kinds, asset_class.loss_per_day(), days)
    if drawn:
        closures.count_in(drawn.draws, drawn.days)
        return closures, None
    correlation = settings.damage_correlation
    message = Label(
        "piers_together",
        "The assets of a route or line feel shaking of one return period together, and their "
        "damage is correlated by {correlation:g}.",
        correlation=correlation,
    )
    step.note("assumption", "piers_together", message, correlation)
    exposures = [(option.exposure, option.rows) for option in options]
    grouped = asset_class.group_numbers()[0], asset_class.units()
    return closures, StopsOnCurves(
        closures, exposures, *grouped, min(correlation, 0.999), step.workers
    )


def _judged_on(step: Step, fractiles: Sequence[str]) -> str:
    """The mean hazard, if there is one, and else the middle fractile."""
    if "mean" in fractiles:
        return "mean"
    middle = fractiles[len(fractiles) // 2]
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
    annual_loss, units, annual = (
        now.by_kind.sum(axis=1)[assessed.rows],
        asset_class.units()[assessed.rows],
        assessed.annual,
    )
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
