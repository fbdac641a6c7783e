"""The tables and headlines that derailment, viaducts and sewers share."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data_contracts import assets as contracts
from ...data_contracts.outcomes import ALL
from ...labels import Label, term
from ...models.arrays import Floats, Ints, slices
from ...models.assets.annual import loss_function, worst_state_probability
from ...models.assets.drawn import GroupLosses
from ...models.assets.event_tree import Assets, ByCause
from ...models.hazard.recurrence import annual_probability
from ...models.parallel import Workers
from ...models.risk.estimates import Estimate, ranks
from ...steps.step import Step, Tables
from ..risk.driver import Assessment, by_source
from .asset_class import Assessed, AssetClass
from .hazard import AssetShaking

GROUP_YEARS = np.union1d(
    np.outer([10, 100, 1000, 10_000], [1, 1.5, 2, 3, 4, 5, 7]), [475, 2475, 1e5]
)
_MOST_HEADLINES = 12
_GAL = np.array([100.0, 200, 300, 400, 600, 800, 1000, 1500])
_INTENSITIES = {
    "pga_gal": _GAL,
    "pga_g": _GAL / 1000,
    "pgv_cm_s": _GAL / 10,
    "si_cm_s": _GAL / 10,
    "depth_m": _GAL / 200,
    "jma_intensity": np.arange(3.5, 7.1, 0.5),
}


def asset_tables(
    asset_class: AssetClass,
    assessed: Assessed,
    periods_years: Sequence[float],
    curves: Floats,
    worth: float,
) -> Tables:
    """Return the tables by asset. `curves` are losses by asset and return period."""
    names, assets, annual = asset_class.table.index, assessed.exposure.assets, assessed.annual
    by_kind, loss = assessed.by_kind, pd.Series(assessed.by_kind.sum(axis=1))
    shown = assets.shown_as[..., None] == np.arange(len(asset_class.states))
    rate, state_loss = (
        np.einsum("as,asn->an", values, shown)
        for values in (annual.state_rate, annual.by_state(assets).sum(axis=2))
    )
    chance = worst_state_probability(rate)
    rate[:, 0] = np.nan
    return {
        contracts.ASSET_RISK: pd.DataFrame(
            {
                "asset": names,
                "asset_group": asset_class.group_of_asset.fillna(ALL).array,
                "site": assessed.table.site.array,
                "annual_expected_loss": loss,
                "life_cycle_risk": loss * worth,
                "rank": ranks(loss),
                "loss_beyond_curve": annual.loss_beyond_end,
            }
        ),
        contracts.ASSET_STATES: _long(
            {"asset": names, "state": asset_class.states},
            severity=np.indices(rate.shape)[1],
            annual_rate=rate,
            annual_probability=chance,
            annual_expected_loss=state_loss,
        ),
        contracts.ASSET_LOSSES: _long(
            {"asset": names, "consequence": asset_class.consequences},
            annual_expected_loss=by_kind,
            life_cycle_risk=by_kind * worth,
        ),
        contracts.ASSET_RISK_CURVES: _long(
            {"asset": names, "return_period_years": periods_years},
            loss=curves,
            loss_per_m=curves / asset_class.length_m[:, None],
        ),
    }


def loss_functions(
    asset_class: AssetClass,
    assets: Assets,
    intensities: Sequence[float] | None,
    pml_level: float,
    workers: Workers,
) -> pd.DataFrame:
    measures = set(assets.measure)
    measure = measures.pop() if len(measures) == 1 else asset_class.hazard.measure
    intensity = np.array(intensities or _INTENSITIES[measure], float)

    def chunk(rows: slice) -> Floats:
        return loss_function(assets.take(rows), intensity, measure, pml_level)

    mean, pml, exact = np.hstack(list(workers.map(chunk, slices(0, len(assets), 2048))))
    axes = {"asset": asset_class.table.index, "intensity": intensity}
    table = _long(axes, expected_loss=mean, pml=pml, pml_of_states=exact)
    return table.assign(measure=measure)


def group_tables(
    asset_class: AssetClass, annual: Estimate, curves: Estimate, worth: float
) -> Tables:
    """Return the tables by group, from figures by reported group and kind, with the total last."""
    groups = asset_class.groups
    length_m = groups.with_total(np.bincount(groups.of_asset, asset_class.length_m).astype(float))
    axes = {
        "asset_group": asset_class.reported,
        "consequence": [*asset_class.consequences, "total"],
    }
    risk = _long(
        axes,
        **annual.columns("annual_expected_loss"),
        life_cycle_risk=annual.value * worth,
        annual_loss_per_m=annual.value / length_m[:, None],
    )
    points = _long(
        axes | {"return_period_years": GROUP_YEARS},
        **curves.columns("loss"),
        loss_per_m=curves.value / length_m[:, None, None],
    )
    points["annual_probability"] = annual_probability(1 / points.return_period_years)
    return {contracts.GROUP_RISK: risk, contracts.GROUP_RISK_CURVES: points}


def group_headlines(
    step: Step,
    asset_class: AssetClass,
    fractile: str,
    annual: Estimate,
    drawn: GroupLosses | None,
    worth: float,
) -> None:
    names = asset_class.reported
    for at in headlined(len(names)):
        title, loss, sources = title_of(names[at], fractile), annual[at, -1], None
        if drawn:
            assert isinstance(asset_class.hazard, AssetShaking)
            sources = by_source(asset_class.hazard.events, drawn.draws.by_event(drawn.of(at)))
            if len(kinds := drawn.sampled_kinds):
                loss = replace(loss, influence=drawn.draws.influence(drawn.of(at, kinds)))
        figure = Label("annual_expected_loss", "Annual expected loss")
        step.headline(title, figure, loss, "money", sources)
        figure = Label("life_cycle_risk", "Life-cycle risk")
        step.headline(title, figure, loss.times(worth), "money")


def record_causes(
    assessment: Assessment,
    asset_class: AssetClass,
    assets: Assets,
    caused: ByCause,
    loss: Estimate,
    days: Estimate,
    drawn: GroupLosses | None,
) -> None:
    """Share the `loss` of each reported group, and the `days` of each group, among the causes."""
    groups, names, causes = asset_class.groups, asset_class.reported, asset_class.cause_names
    loss, days = loss[:, None], days[:, None]
    if assets.others:
        added = caused.added_loss(assets, ~groups.charged_once)
        if drawn:
            loss, days = drawn.causes(groups.sum(added))
        else:  # where a group that stops has one asset
            own = groups.sum(np.einsum("acs,as->ac", caused.set_days, assets.state_days))
            own *= days.value / own.sum(axis=1, keepdims=True).clip(min=1e-300)
            cost = groups.sum(added) + own * groups.loss_per_day.sum(axis=1)[:, None]
            loss, days = (Estimate(v, 0 * v) for v in (groups.with_total(cost), own))
        damaged = np.einsum("acs,as->ca", caused.alone, assets.shown_as >= asset_class.FIRST_DAMAGE)
        assessment.asset_causes(asset_class.named(), causes, damaged, added.T * groups.units)
    for at, name in enumerate(names):
        title = title_of(name, "mean") if at == headlined(len(names))[-1] else None
        assessment.loss_by_cause(name, causes, loss[at], title)
    for at, name in enumerate(asset_class.group_names if asset_class.STOPS else ()):
        assessment.days_by_cause("group", name, causes, days[at])


def headlined(reported: int) -> Sequence[int]:
    """Choose among so many reported groups: a lone one, all of a few, or the total of many."""
    if reported == 2:
        return [0]
    return range(reported) if reported <= _MOST_HEADLINES else [reported - 1]


def title_of(name: str | Label, fractile: str) -> str | Label:
    name = term(ALL) if name == ALL else name
    if fractile == "mean":
        return name
    return Label("at_fractile", "{name}, fractile {fractile}", name=name, fractile=fractile)


def damage_states(
    asset_class: AssetClass, assets: Assets, by_state: Floats
) -> tuple[pd.DataFrame, Floats]:
    """Return a row for each asset and state of damage, and how often it is reached or passed."""
    named, names, first = asset_class.named(), asset_class.states, asset_class.FIRST_DAMAGE
    shown = range(first, len(names))
    states = pd.concat(named.assign(state=names[at], severity=at - first + 1) for at in shown)
    reached = [(by_state * (assets.shown_as >= at)).sum(axis=1) for at in shown]
    return states, np.concatenate(reached)


def _long(axes: Mapping[str, Collection], **values: Floats | Ints) -> pd.DataFrame:
    """Return a row for each combination of the labels, from arrays that have those axes."""
    at = np.indices([len(labels) for labels in axes.values()]).reshape(len(axes), -1)
    keys = {name: pd.Index(axes[name]).take(own) for name, own in zip(axes, at, strict=True)}
    return pd.DataFrame(keys | {name: own.ravel() for name, own in values.items()})
