"""Totals and risk curves for each line, route or diameter, and for all the assets."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ...data_contracts import assets as contracts
from ...data_contracts.outcomes import ALL
from ...labels import Label, term
from ...models.arrays import Floats
from ...models.assets.annual import risk_curve, with_assets_added
from ...models.assets.closure import GroupStops
from ...models.hazard.recurrence import annual_probability
from ...models.risk.estimates import Estimate
from ...steps.step import Step, Tables
from .asset_class import Assessed, AssetClass
from .drawn import DrawnGroups
from .kinds import AssetRisk

_YEARS = np.union1d(np.outer([10, 100, 1000, 10_000], [1, 1.5, 2, 3, 4, 5, 7]), [475, 2475, 1e5])
_MOST_HEADLINES = 12


def risk_curves(
    settings: AssetRisk,
    step: Step,
    asset_class: AssetClass,
    assessed: Assessed,
    shared: GroupStops | None,
    drawn: DrawnGroups | None,
) -> tuple[Floats, Estimate]:
    """Loss by asset and return period; and by group, kind and `_YEARS`, with totals last."""
    exposure, units = assessed.exposure, asset_class.units()
    group, names = asset_class.group_numbers()
    asked_rates, kinds = 1 / np.array(settings.return_periods_years), len(asset_class.consequences)
    borne = ~shared.kinds if shared else np.ones(kinds, bool)

    def chunk(rows: slice) -> tuple[Floats, Floats]:
        assets = exposure.assets.take(rows)
        curve = partial(
            risk_curve, exposure, assessed.annual, rows, smooth=settings.risk_curve == "beta"
        )
        parts = [*(assets.loss[..., at] * borne[at] for at in range(kinds)), assets.loss @ borne]
        losses = [] if drawn else [curve(loss, 1 / _YEARS) for loss in parts]
        return curve(assets.loss.sum(axis=3), asked_rates), np.array(losses)

    chunks = exposure.chunks(16 if settings.risk_curve == "beta" else 2048)
    by_asset = []
    by_group: Floats = np.zeros((len(names), kinds + 1, len(_YEARS)))
    for rows, (asset_losses, losses) in zip(chunks, step.workers.map(chunk, chunks), strict=True):
        by_asset.append(asset_losses)
        if not drawn:
            by_group = with_assets_added(by_group, group[rows], losses.swapaxes(0, 1), units[rows])
        step.workers.progress("risk curves", rows.stop / len(group))
    if drawn:
        return np.concatenate(by_asset), drawn.curves(1 / _YEARS)
    if shared:
        once = shared.at_rates(1 / _YEARS)
        by_group += np.concatenate([once, once.sum(axis=1, keepdims=True)], axis=1)
    if units.sum() > 1:
        message = (
            "A group's risk curve adds its assets' losses of one return period, as if they all "
            "suffered together. That overstates rare losses, and understates frequent ones. With "
            "'sources' they are added draw by draw."
        )
        step.note("assumption", "assets_together", message)
    by_group = _with_total(by_group, names)
    return np.concatenate(by_asset), Estimate(by_group, np.full_like(by_group, np.nan))


def _with_total(by_group: Floats, names: pd.Index) -> Floats:
    """Assets in no group are counted in the total alone."""
    return np.concatenate([by_group[names != ALL], by_group.sum(axis=0, keepdims=True)])


def tables(
    step: Step,
    asset_class: AssetClass,
    fractile: str,
    assessed: Assessed,
    shared: GroupStops | None,
    curves: Estimate,
    worth: float,
    drawn: DrawnGroups | None,
) -> Tables:
    group, names = asset_class.group_numbers()
    annual: np.ndarray = np.zeros((len(names), len(asset_class.consequences)))
    np.add.at(annual, group, assessed.by_kind * asset_class.units()[:, None])
    if shared:
        annual[:, shared.kinds] = shared.annual[:, shared.kinds]
    annual = np.column_stack([annual, annual.sum(axis=1)])
    lengths = asset_class.table.get("length_m", np.full(len(group), np.nan))
    annual, length_m = (
        _with_total(values, names) for values in (annual, np.bincount(group, lengths).astype(float))
    )
    labels, error = [*names[names != ALL], ALL], np.full(annual.shape, np.nan)
    kinds = np.flatnonzero(shared.kinds if shared else [])
    if drawn and drawn.draws.simulated:  # so even the integrated losses rest on a sample
        kinds = np.arange(len(asset_class.consequences))
    if drawn and (shared or len(kinds)):
        for at, of in enumerate(drawn.subjects().values()):
            losses = np.column_stack([drawn.loss(of, kind) for kind in (*kinds, kinds)])
            error[at, [*kinds, -1]] = drawn.draws.total(losses).standard_error
    axes = {"asset_group": labels, "consequence": [*asset_class.consequences, "total"]}
    risk = _grid(axes).assign(
        annual_expected_loss=annual.ravel(),
        annual_expected_loss_se=error.ravel(),
        life_cycle_risk=annual.ravel() * worth,
        annual_loss_per_m=(annual / length_m[:, None]).ravel(),
    )
    points = _grid(axes | {"return_period_years": _YEARS}).assign(
        loss=curves.value.ravel(),
        loss_se=curves.standard_error.ravel(),
        loss_per_m=(curves.value / length_m[:, None, None]).ravel(),
    )
    points["annual_probability"] = annual_probability(1 / points.return_period_years)
    shown = (
        range(len(labels))
        if 2 < len(labels) <= _MOST_HEADLINES
        else [0 if len(labels) == 2 else -1]
    )
    for at in shown:
        subject, sources = subject_of(labels[at], fractile), None
        loss = Estimate(annual[at, -1], error[at, -1])
        if drawn:
            of = drawn.subjects()[labels[at]]
            sources = drawn.by_source(of)
            if len(kinds):
                sampled = drawn.loss(of, kinds)
                loss = replace(loss, influence=drawn.draws.influence(sampled))
        figure = Label("annual_expected_loss", "Annual expected loss")
        step.headline(subject, figure, loss, "money", sources)
        figure = Label("life_cycle_risk", "Life-cycle risk")
        step.headline(subject, figure, loss.times(worth), "money")
    return {contracts.GROUP_RISK: risk, contracts.GROUP_RISK_CURVES: points}


def subject_of(name: str | Label, fractile: str) -> str | Label:
    name = term(ALL) if name == ALL else name
    if fractile == "mean":
        return name
    return Label("at_fractile", "{name}, fractile {fractile}", name=name, fractile=fractile)


def _grid(axes: dict) -> pd.DataFrame:
    return pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
