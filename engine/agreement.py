"""Whether a stored table agrees with one recomputed: to the digit, or within sampling error."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data_contracts import audit
from ..data_contracts.contract import Column, Contract

STANDARD_ERRORS = 5  # which one honest figure in a million passes
# Releases differ in their tables' steps, their fields and the places where they compute medians.
RESOLUTION = 0.01


@dataclass
class Agreement:
    """`sampled` allows for another release's draws."""

    tolerance: float
    sampled: bool = False
    largest_difference: float = 0.0  # relative, among those within the tolerance

    def difference(self, stored: pd.DataFrame, fresh: pd.DataFrame, contract: Contract) -> str:
        """Empty if they agree. Both are in order. A column that `stored` lacks is passed over."""
        key = ["subject", "figure"] if contract is audit.HEADLINES else list(contract.key)
        if self.sampled and (contract.rows_sampled or contract is audit.HEADLINES):
            stored, fresh = (table.drop_duplicates(key) for table in (stored, fresh))
            stored = stored.merge(fresh[key])
            fresh = stored[key].merge(fresh)
        if len(stored) != len(fresh):
            return f"it has {len(stored):,} rows, and {len(fresh):,} were recomputed."
        for column in contract.columns:
            if column.name not in stored or (self.sampled and _is_luck(column, contract)):
                continue
            was, now = stored[column.name], fresh[column.name]
            differs = ~((was == now).fillna(False).astype(bool) | (was.isna() & now.isna()))
            size = ""
            if column.type == "number" and differs.any():
                relative = ((was - now).abs() / np.maximum(was.abs(), now.abs()))[differs]
                close = relative[relative <= self.tolerance]
                differs[close.index] = False
                self.largest_difference = max([self.largest_difference, *close])
                if self.sampled and column.name not in key and "degrees" not in column.unit:
                    differs &= ~((was - now).abs() <= _allowance(stored, fresh, column, contract))
                if (worst := relative[differs].max()) > 0:
                    size = f", by up to {worst:.1e} of its size"
            if differs.any():
                at = differs.idxmax()
                where = ", ".join(f"{name} = {fresh[name][at]}" for name in contract.key)
                values = f"{was[at]} is stored and {now[at]} was recomputed"
                example = f" With {where}, {values}." if where else f" In one, {values}."
                rows = f"in {differs.sum():,} of {len(fresh):,} rows"
                return f"{column.name} differs {rows}{size}.{example * (column.type != 'geometry')}"
        return ""


def _is_luck(column: Column, contract: Contract) -> bool:
    """Of the draws or the wording, and with no error of its own by which to judge it."""
    if contract is audit.HEADLINES:
        return column.name in ("standard_error", "position", "wording")
    return column.name.endswith("_se") or column.wording or column.name in contract.sampled


def _allowance(
    stored: pd.DataFrame, fresh: pd.DataFrame, column: Column, contract: Contract
) -> pd.Series:
    size = np.maximum(stored[column.name].abs(), fresh[column.name].abs())
    error = "standard_error" if contract is audit.HEADLINES else f"{column.name}_se"
    if error in stored and error in fresh:
        noise = np.hypot(stored[error].fillna(0), fresh[error].fillna(0))
        return RESOLUTION * size + STANDARD_ERRORS * noise
    # A slight loss is a steep function of shaking, and the edge of a rupture's reach may cut it.
    return RESOLUTION * (size + size.max() / 2)
