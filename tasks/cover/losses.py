"""Other analyses' event losses, in one shape."""

import pandas as pd

from ...data_contracts.downtime import ANNUAL_DOWNTIME, DOWNTIME_EVENT_LOSSES
from ...data_contracts.line_loss import LINE_TABLES, PORTFOLIO_TABLES
from ...models.arrays import Floats
from ...models.estimates import tail
from ...models.finance.years import EventLosses
from ...problems import InputError, listing, suggest
from ..step import Step

_COLUMNS = ["chance_of_loss", "mean_loss", "loss_sd", "largest_loss"]
_WORTH_A_WARNING = 0.1


class Losses:
    """Of an analysis, or of its one line or plan. `table` is indexed by event."""

    def __init__(self, step: Step, name: str, part: str | None) -> None:
        self._step, self.name, self._part = step, name, part
        self._of_lines = step.upstream[name].kind == "line_loss"
        rows = self._lines() if self._of_lines else self._downtime()
        self.table = rows.set_index("event_id")[["annual_rate", *_COLUMNS]]

    def of(self, events: pd.Index) -> EventLosses:
        return EventLosses(*self.table[_COLUMNS].reindex(events).fillna(0).to_numpy().T)

    def record_fit(self, largest_by_year: Floats) -> None:
        """Hold the beta distributions to the analysis's own value at risk."""
        if not self._of_lines:
            return
        own = self._rows(0).query("curve == 'mean' and value_at_risk > 0")
        for row in own.tail(1).itertuples():
            found = tail(largest_by_year, 1 - own.confidence.to_numpy()[-1:])[0]
            gap = found.value[0] / row.value_at_risk - 1
            noise = 3 * (found.standard_error[0] + row.value_at_risk_se) / row.value_at_risk
            message = (
                f"Drawn from beta distributions, the {100 * row.confidence:g}% value at risk of "
                f"'{self.name}' is {gap:+.1%} from that step's own."
            )
            far = abs(gap) > max(_WORTH_A_WARNING, noise)
            self._step.note("warning" if far else "assumption", "beta_fit", message, gap)

    def _rows(self, which: int) -> pd.DataFrame:
        if self._part is None:
            return self._step.table(self.name, PORTFOLIO_TABLES[which])
        rows = self._step.table(self.name, LINE_TABLES[which])
        return rows[rows.line == self._part]

    def _lines(self) -> pd.DataFrame:
        if self._part is not None:
            self._require(self._part, self._step.table(self.name, LINE_TABLES[3]).line, "line", "")
        # A rupture that was not sampled has no scatter here either.
        return self._rows(2).assign(
            chance_of_loss=1.0, largest_loss=self._rows(3).largest_loss.item()
        )

    def _downtime(self) -> pd.DataFrame:
        plan = "+".join(sorted((self._part or "none").split("+"), key=lambda m: (m.casefold(), m)))
        plans = self._step.table(self.name, ANNUAL_DOWNTIME).plan
        self._require(plan, plans, "featured plan", " Its 'plans' adds one.")
        rows = self._step.table(self.name, DOWNTIME_EVENT_LOSSES)
        return rows[rows.plan == plan]

    def _require(self, part: str, known: pd.Series, noun: str, advice: str) -> None:
        if part not in set(known):
            hint = suggest(part, known) or f" It has {listing(known)}."
            message = f"'{self.name}' has no {noun} '{part}'.{hint}{advice}"
            raise InputError(self._step.problem(("part",), message))
