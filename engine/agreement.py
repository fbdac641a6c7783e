"""Judge whether a stored table agrees with one recomputed, exactly or within rounding or error."""

import re
from dataclasses import dataclass
from textwrap import shorten

import numpy as np
import pandas as pd
import shapely

from ..data_contracts import audit
from ..data_contracts.contract import Column, Contract
from ..data_contracts.validation import conform
from ..models.arrays import Bools

STANDARD_ERRORS = 5  # which one honest figure in a million passes
# Releases differ in their tables' steps, their fields and the places where they compute medians.
RESOLUTION = 0.01
# Draws are in single precision. Another machine may round one the other way, and so now and then
# put it in another state of damage.
ROUNDING = 1e-4
OF_AN_ERROR = 0.1  # how far that may move a standard error, or a quantile, which steps among draws
_ROUNDING_DEG = 1e-8  # a millimetre
_OF_THE_LARGEST = 1e-3  # a lesser figure may be the difference of two such, with their rounding
_FRACTION = re.compile(r"(-?\d+(?:\.\d+(?:e[-+]?\d+)?|e[-+]\d+))")


@dataclass
class Agreement:
    """`rounded` allows for another machine, and `sampled` for another release's draws."""

    tolerance: float
    rounded: bool = False
    sampled: bool = False
    largest_difference: float = 0.0  # relative, among those within the tolerance
    used_rounding: bool = False
    passed_over: bool = False  # whether figures differed that it has no way to judge

    def difference(self, stored: pd.DataFrame, fresh: pd.DataFrame, contract: Contract) -> str:
        """Describe how two ordered tables differ, if they do, in the columns that `stored` has."""
        key = ["subject", "figure"] if contract is audit.HEADLINES else list(contract.key)
        if self.sampled and (contract.rows_sampled or contract is audit.HEADLINES):
            count, (stored, fresh) = len(stored), (t.drop_duplicates(key) for t in (stored, fresh))
            stored = stored.merge(fresh[key])
            fresh = stored[key].merge(fresh)
            self.passed_over |= len(stored) < count
        if len(stored) != len(fresh):
            return f"it has {len(stored):,} rows, and {len(fresh):,} were recomputed."
        for column in (column for column in contract.columns if column.name in stored):
            was, now = stored[column.name], fresh[column.name]
            differs = ~((was == now).fillna(False).astype(bool) | (was.isna() & now.isna()))
            if not differs.any():
                continue
            if self.sampled and _has_no_error_bar(column, contract):
                self.passed_over |= column.name in contract.sampled
                continue
            size = ""
            if column.type == "number":
                relative = ((was - now).abs() / np.maximum(was.abs(), now.abs()))[differs]
                close = relative[relative <= self.tolerance]
                differs[close.index] = False
                self.largest_difference = max([self.largest_difference, *close])
                self.used_rounding |= self.rounded and len(close) > 0
            if (
                self.rounded
                and column.name in ("rank", "rank_in_horizon")
                and (was - now).abs().fillna(2)[differs].max() == 1
            ):
                self.passed_over = self.used_rounding = True
                continue
            if self.rounded and (both := differs & was.notna() & now.notna()).any():
                alike = _within_rounding(was[both], fresh, column, contract)
                differs[both] = ~alike
                self.used_rounding |= bool(alike.any())
            if column.type == "number":
                if self.sampled and column.name not in key and "degrees" not in column.unit:
                    differs &= ~((was - now).abs() <= _allowance(stored, fresh, column, contract))
                if (worst := relative[differs].max()) > 0:
                    size = f", by up to {worst:.1e} of its size"
            if differs.any():
                at = differs.idxmax()
                where = ", ".join(f"{name} = {fresh[name][at]}" for name in contract.key)
                before, after = (shorten(str(own[at]), 200) for own in (was, now))
                values = f"{before} is stored and {after} was recomputed"
                example = f" With {where}, {values}." if where else f" In one, {values}."
                rows = f"in {differs.sum():,} of {len(fresh):,} rows"
                return f"{column.name} differs {rows}{size}.{example * (column.type != 'geometry')}"
        return ""


def ordered(frame: pd.DataFrame, contract: Contract) -> pd.DataFrame:
    frame = conform(frame, contract)[contract.names]
    if "geometry" in frame:
        frame["geometry"] = frame["geometry"].map(bytes, na_action="ignore")
    # What may differ in its last digit must not change the order, so it comes last.
    rest = sorted(contract.columns, key=lambda c: (c.type in ("number", "geometry"), c.wording))
    return frame.sort_values(list(contract.key) or [c.name for c in rest], ignore_index=True)


def _within_rounding(
    was: pd.Series, fresh: pd.DataFrame, column: Column, contract: Contract
) -> Bools:
    """`was` has the stored values of some of the rows."""
    whole, now = fresh[column.name], fresh[column.name][was.index]
    if column.type == "geometry":
        # Not point by point, since a line that is cut at a vertex may or may not keep it.
        apart_deg = shapely.hausdorff_distance(*shapely.from_wkb([was, now]))
        return np.asarray(apart_deg <= _ROUNDING_DEG)
    if column.type == "text":
        slack = OF_AN_ERROR * (contract is audit.INFLUENCES)  # which are shares of an error
        return np.array([_reads_alike(*pair, slack) for pair in zip(was, now, strict=True)])
    if column.type != "number":
        return np.zeros(len(was), bool)
    gap, size = (was - now).abs(), whole.abs().replace(np.inf, 0)
    if "degrees" in column.unit:
        return np.asarray(gap <= _ROUNDING_DEG)
    is_error = column.name.endswith("_se") or column.name == "standard_error"
    share = OF_AN_ERROR if is_error else ROUNDING
    allowed = share * (size + _OF_THE_LARGEST * size.max())
    is_mean = "expected" in column.name or "mean" in column.name
    if (error := _error_of(column, contract)) in fresh and not is_mean:
        allowed += OF_AN_ERROR * fresh[error].fillna(0)
    of_draws = column.name in contract.sampled and gap.sum() <= ROUNDING * size.sum()
    return np.asarray((gap <= allowed[was.index]) | of_draws, bool)


def _reads_alike(was: str, now: str, slack: float) -> bool:
    """Two texts agree if they differ only in decimals that are within rounding."""
    first, second = _FRACTION.split(was), _FRACTION.split(now)
    before, after = (np.array(parts[1::2], float) for parts in (first, second))
    return first[::2] == second[::2] and np.allclose(before, after, ROUNDING, slack)


def _error_of(column: Column, contract: Contract) -> str:
    return "standard_error" if contract is audit.HEADLINES else f"{column.name}_se"


def _has_no_error_bar(column: Column, contract: Contract) -> bool:
    """Such a column rests on the draws or the wording, and has no error by which to judge it."""
    if contract is audit.HEADLINES:
        return column.name in ("standard_error", "position", "wording")
    return column.name.endswith("_se") or column.wording or column.name in contract.sampled


def _allowance(
    stored: pd.DataFrame, fresh: pd.DataFrame, column: Column, contract: Contract
) -> pd.Series:
    size = np.maximum(stored[column.name].abs(), fresh[column.name].abs())
    if (error := _error_of(column, contract)) in stored and error in fresh:
        noise = np.hypot(stored[error].fillna(0), fresh[error].fillna(0))
        return RESOLUTION * size + STANDARD_ERRORS * noise
    # A slight loss is a steep function of shaking, and the edge of a rupture's reach may cut it.
    return RESOLUTION * (size + size.max() / 2)
