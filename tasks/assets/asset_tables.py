"""The tables that have rows for each asset."""

import numpy as np
import pandas as pd

from ...data_contracts import assets as contracts
from ...data_contracts.outcomes import ALL
from ...models.arrays import Floats, slices
from ...models.assets.annual import loss_function, worst_state_probability
from ...models.assets.event_tree import Assets
from ...models.risk.estimates import ranks
from ...steps.step import Step, Tables
from .asset_class import Assessed, AssetClass
from .kinds import AssetRisk

_GAL = np.array([100.0, 200, 300, 400, 600, 800, 1000, 1500])
_INTENSITIES = {
    "pga_gal": _GAL,
    "pga_g": _GAL / 1000,
    "pgv_cm_s": _GAL / 10,
    "si_cm_s": _GAL / 10,
    "depth_m": _GAL / 200,
    "jma_intensity": np.arange(3.5, 7.1, 0.5),
}


def tables(
    settings: AssetRisk, asset_class: AssetClass, assessed: Assessed, curves: Floats, worth: float
) -> Tables:
    """`curves` are losses by asset and return period."""
    names, assets, annual = asset_class.table.index, assessed.exposure.assets, assessed.annual
    by_kind, loss = assessed.by_kind, pd.Series(assessed.by_kind.sum(axis=1))
    shown = assets.shown_as[..., None] == np.arange(len(asset_class.states))
    rate, state_loss = (
        np.einsum("as,asn->an", values, shown)
        for values in (annual.state_rate, annual.by_state(assets).sum(axis=2))
    )
    chance = worst_state_probability(rate)
    rate[:, 0] = np.nan
    length_m = asset_class.table.get("length_m", pd.Series(np.nan, names)).to_numpy()
    return {
        contracts.ASSET_RISK: pd.DataFrame(
            {
                "asset": names,
                "asset_group": asset_class.groups().fillna(ALL).array,
                "site": assessed.table.site.array,
                "annual_expected_loss": loss,
                "life_cycle_risk": loss * worth,
                "rank": ranks(loss),
                "loss_beyond_curve": annual.loss_beyond_end,
            }
        ),
        contracts.ASSET_STATES: _long(
            names,
            {"state": asset_class.states, "severity": range(len(asset_class.states))},
            annual_rate=rate,
            annual_probability=chance,
            annual_expected_loss=state_loss,
        ),
        contracts.ASSET_LOSSES: _long(
            names,
            {"consequence": asset_class.consequences},
            annual_expected_loss=by_kind,
            life_cycle_risk=by_kind * worth,
        ),
        contracts.ASSET_RISK_CURVES: _long(
            names,
            {"return_period_years": settings.return_periods_years},
            loss=curves,
            loss_per_m=curves / length_m[:, None],
        ),
    }


def loss_functions(
    settings: AssetRisk, step: Step, asset_class: AssetClass, assets: Assets
) -> pd.DataFrame:
    measures = set(assets.measure)
    measure = measures.pop() if len(measures) == 1 else asset_class.site_curves.measure
    intensity = np.array(settings.intensities or _INTENSITIES[measure], float)

    def chunk(rows: slice) -> Floats:
        return loss_function(assets.take(rows), intensity, measure, settings.pml_level)

    mean, pml, exact = np.hstack(list(step.workers.map(chunk, slices(0, len(assets), 2048))))
    table = _long(
        asset_class.table.index,
        {"intensity": intensity},
        expected_loss=mean,
        pml=pml,
        pml_of_states=exact,
    )
    return table.assign(measure=measure)


def _long(names: pd.Index, labels: dict[str, object], **values: Floats) -> pd.DataFrame:
    """A row for each asset and label, from arrays by asset and label."""
    label_rows = pd.DataFrame(labels)
    rows = label_rows.take(np.tile(np.arange(len(label_rows)), len(names))).reset_index(drop=True)
    return rows.assign(
        asset=names.repeat(len(label_rows)), **{k: v.ravel() for k, v in values.items()}
    )
