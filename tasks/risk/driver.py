"""The driver: it draws a subject's earthquakes, and writes the tables that all subjects share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from ...data_contracts.contract import Contract
from ...data_contracts.curves import GROUND_FAILURES
from ...data_contracts.outcomes import (
    ALL,
    ANNUAL_DAMAGE,
    ANNUAL_LOSS,
    ASSET_CAUSES,
    DAYS_BY_CAUSE,
    INSPECTIONS,
    LOSS_BY_CAUSE,
    SCENARIO_DAMAGE,
    SCENARIO_LOSS,
    SCENARIO_STOPS,
)
from ...data_contracts.twins import Twin
from ...labels import Label, term
from ...models.arrays import Floats, slices
from ...models.hazard.recurrence import annual_probability
from ...models.risk.earthquakes import Earthquakes, Events
from ...models.risk.estimates import Estimate, ranks
from ...models.risk.risk_curves import Reporting, Risk
from ...models.risk.sampling import Draws, column
from ...models.risk.subject import Outcomes, Subject
from ...steps.step import Step, Tables, joined
from ..hazard.maps import is_real
from .earthquakes import intensity_at, note_scatter

_LEVELS = (10, 50, 90)
# Beyond these, an owner's own memory can test the models of ground failure.
_OFTEN_PER_YEAR, _MANY_DAYS_PER_YEAR = 1 / 50, 2.0


class Assessment:
    """One analysis's rows in the shared tables of loss, damage and stops, and their headlines."""

    def __init__(self, step: Step, events: Events, confidence: Sequence[float] = (0.99,)) -> None:
        self._step, self._events = step, events
        self._parts: list[tuple[Contract, pd.DataFrame]] = []
        self._to_inspect: pd.DataFrame | None = None
        self._doubts: dict[str, Label] = {}
        self._most_days = 0.0
        self.reporting = Reporting(np.array(confidence), float(events.rate.sum()))
        if isinstance(events, Earthquakes):
            note_scatter(step, events.variability)

    def run(
        self, subject: Subject, draws: Draws, titles: Mapping[str, str] | None = None
    ) -> Outcomes:
        """Draw the subject, and record each group's loss. Those with `titles` get headlines."""
        outcomes = subject.consequence(draws.event, draws.number)
        self.losses(subject.groups, draws, outcomes, titles, subject.mean_loss)
        return outcomes

    def losses(
        self,
        groups: Sequence[str],
        draws: Draws,
        outcomes: Outcomes,
        titles: Mapping[str, str] | None = None,
        means: Sequence[Estimate | None] = (),
    ) -> None:
        """Record each group's loss, from outcomes that have been drawn already."""
        for at, group in enumerate(groups):
            loss, title = column(outcomes.loss, at), (titles or {}).get(group)
            mean = means[at] if means else None
            if mean is not None and self._events.simulated and not np.any(mean.standard_error):
                mean = replace(mean, standard_error=draws.total(loss).standard_error)
            if self._events.annual:
                risk = self.reporting.mean(draws, loss)
                risk = replace(risk, annual_expected_loss=mean or risk.annual_expected_loss)
                self.annual_loss(group, risk, title)
            else:
                damaged = None if outcomes.damaged is None else column(outcomes.damaged, at)
                self._scenario_loss(group, draws, loss, damaged, mean, title)

    def annual_loss(
        self,
        group: str,
        risk: Risk,
        title: str | None,
        mean: Estimate | None = None,
        sources: pd.Series | None = None,
    ) -> None:
        """Record a loss curve. Its headline may have its own `mean`, shared among `sources`."""
        reporting, step, drawn = self.reporting, self._step, risk.annual_expected_loss[0]
        columns = {
            "subject": group,
            "annual_probability": reporting.probability,
            "return_period_years": 1 / reporting.annual_rate,
            **risk.loss.columns("loss"),
            **drawn.columns("annual_expected_loss"),
        }
        self._parts.append((ANNUAL_LOSS, pd.DataFrame(columns)))
        if title is None:
            return
        figure = Label("annual_expected_loss", "Annual expected loss")
        step.headline(title, figure, mean or drawn, "money", sources)
        for at, confidence in enumerate(reporting.confidence):
            level = f"{100 * confidence:g}%"
            figure = Label("value_at_risk", "{level} value at risk", level=level)
            step.headline(title, figure, risk.loss[reporting.at_confidence[at]], "money")
            figure = Label("tail_value_at_risk", "{level} tail value at risk", level=level)
            step.headline(title, figure, risk.tail_value_at_risk[at], "money")

    def stops(
        self,
        subject_type: str,
        names: Sequence[str],
        draws: Draws,
        days: Floats | sparse.sparray,
        day: float = 0,
    ) -> None:
        """Record one earthquake's stops, from the day on which each is back, by draw and name."""
        days = sparse.csc_array(days)
        for some in slices(0, len(names), 1 + 2**22 // days.shape[0]):
            own = days[:, some].toarray()
            columns = draws.probability(own > day).columns("probability")
            for level in _LEVELS:
                columns |= draws.quantile(own, level / 100).columns(f"p{level}_days")
            rows = pd.DataFrame(columns).assign(subject=list(names)[some])
            self._parts.append((SCENARIO_STOPS, rows.assign(subject_type=subject_type, day=day)))

    def damage(self, states: pd.DataFrame, reached: Floats) -> pd.DataFrame:
        """Record and return a row for each asset and state, with its chance or its annual rate."""
        mildest = pd.Series(reached).groupby(states.asset.array).max()
        rows = states.assign(rank=states.asset.map(pd.Series(ranks(mildest), mildest.index)))
        rows = self._with_chance(rows, reached)
        self._parts.append((ANNUAL_DAMAGE if self._events.annual else SCENARIO_DAMAGE, rows))
        return rows

    def loss_by_cause(
        self, subject: str, causes: Sequence[str], loss: Estimate, title: str | None = None
    ) -> None:
        """Record a subject's mean loss by cause. With a `title`, several causes get headlines."""
        self._by_cause(LOSS_BY_CAUSE, "mean_loss", {"subject": subject}, causes, loss)
        for at, cause in enumerate(causes if title and len(causes) > 1 else ()):
            figure = Label("mean_loss_from", "Mean loss from {cause}", cause=term(cause))
            if self._events.annual:
                figure = Label("annual_loss_from", "Annual loss from {cause}", cause=term(cause))
            self._step.headline(str(title), figure, loss[at], "money")

    def days_by_cause(
        self, subject_type: str, subject: str, causes: Sequence[str], days: Estimate
    ) -> None:
        """Record the mean days for which something is stopped or cut off, by cause."""
        named = {"subject_type": subject_type, "subject": subject}
        self._by_cause(DAYS_BY_CAUSE, "expected_days", named, causes, days)
        lost = float(days.value @ np.isin(causes, GROUND_FAILURES))
        if self._events.annual and lost > max(_MANY_DAYS_PER_YEAR, self._most_days):
            self._most_days = lost
            self._doubts["days"] = Label(
                "ground_stops",
                "Ground failure stops {subject} for {days:,.0f} days a year.",
                subject=subject,
                days=lost,
            )

    def asset_causes(
        self,
        assets: pd.DataFrame,
        causes: Sequence[str],
        damage: Floats,
        loss: Floats | None = None,
    ) -> None:
        """Record where each cause does its damage, if there are several.

        `assets` have an `asset`, `name` and `geometry`. `damage` is a chance or an annual rate, and
        like `loss` is by cause and asset.
        """
        annual, rate = self._events.annual, np.isin(causes, GROUND_FAILURES) @ damage
        if annual and rate.max(initial=0) > _OFTEN_PER_YEAR:
            self._doubts["rate"] = Label(
                "ground_damages",
                "Ground failure damages {name} every {years:.0f} years.",
                name=assets["name"].iloc[rate.argmax()],
                years=1 / rate.max(),
            )
        for at, cause in enumerate(causes if len(causes) > 1 else ()):
            rows = self._with_chance(assets[["asset", "name", "geometry"]], damage[at])
            rows[ASSET_CAUSES.column("mean_loss", annual)] = None if loss is None else loss[at]
            self._parts.append((ASSET_CAUSES.of(annual), rows[damage[at] > 0].assign(cause=cause)))

    def inspections(self, shaking: str | None, items: pd.DataFrame) -> None:
        """Record the order in which to inspect items of `of_states`, if the earthquake is real."""
        if shaking and is_real(self._step, shaking):
            self._to_inspect = ranked_for_inspection(self._step, shaking, items)[INSPECTIONS]

    def tables(self) -> Tables:
        if self._doubts:
            said = Label(
                "ground_fails_often",
                "{what} If that is far worse than its history, don't act on these figures: give "
                "local terrain, curves or probabilities.",
                what=self._doubts.get("days") or self._doubts["rate"],
            )
            self._step.note("warning", "ground_fails_often", said, caveat="assumed")
        tables, items = joined(iter(self._parts)), self._to_inspect
        if items is not None and ASSET_CAUSES in tables:
            causes = tables[ASSET_CAUSES].sort_values("probability", ascending=False, kind="stable")
            items = items.assign(cause=items.asset.map(causes.groupby("asset").cause.first()))
        return tables if items is None else tables | {INSPECTIONS: items}

    def _with_chance(self, rows: pd.DataFrame, reached: Floats) -> pd.DataFrame:
        if not self._events.annual:
            return rows.assign(probability=reached.clip(0, 1))
        rate = reached.clip(min=0)
        return rows.assign(annual_rate=rate, annual_probability=annual_probability(rate))

    def _by_cause(
        self, table: Twin, figure: str, named: dict[str, str], causes: Sequence[str], mean: Estimate
    ) -> None:
        annual, value = self._events.annual, np.clip(mean.value, 0, None)
        columns = replace(mean, value=value).columns(table.column(figure, annual))
        rows = pd.DataFrame({**named, "cause": list(causes), **columns})
        self._parts.append((table.of(annual), rows.assign(share=value / (value.sum() or 1))))

    def _scenario_loss(
        self,
        group: str,
        draws: Draws,
        loss: Floats,
        damaged: Floats | None,
        mean: Estimate | None,
        title: str | None,
    ) -> None:
        figures = {"mean_loss": mean or draws.traced_total(loss)}
        for level in _LEVELS:
            figures[f"p{level}_loss"] = draws.quantile(loss[:, None], level / 100, traced=True)
        if damaged is not None and not np.isnan(damaged).any():
            figures["no_damage_probability"] = draws.probability(damaged == 0, traced=True)
        row: dict[str, Any] = {"subject": group}
        for name, figure in figures.items():
            row |= figure[0].columns(name)
        self._parts.append((SCENARIO_LOSS, pd.DataFrame([row])))
        for name, words, unit in (
            ("mean_loss", Label("mean_loss", "Mean loss"), "money"),
            ("p90_loss", Label("p90_loss", "90% loss"), "money"),
            ("no_damage_probability", Label("no_damage_probability", "Chance of no damage"), ""),
        ):
            if title is not None and name in figures:
                self._step.headline(title, words, figures[name], unit)


def recorded_by_cause(
    step: Step, name: str, annual: bool, subject: str | None = None
) -> dict[str, Estimate]:
    """Return the mean loss by cause that the step `name` found, for a subject or for its whole."""
    rows = step.table(name, LOSS_BY_CAUSE.of(annual))
    if rows.subject.nunique() > 1:
        rows = rows[rows.subject == (subject or ALL)]
    figure = LOSS_BY_CAUSE.column("mean_loss", annual)
    return {row["cause"]: Estimate.in_row(row, figure) for row in rows.to_dict("records")}


def by_source(events: pd.DataFrame, by_event: Floats) -> pd.Series | None:
    """Return each source's share of a figure that adds up over the events of `earthquakes_at`."""
    if len(events) != len(by_event) or not by_event.sum() > 0:
        return None
    return pd.Series(by_event / by_event.sum()).groupby(events.source_id.array).sum()


_SPACING_DEG = 0.002


def ranked_for_inspection(step: Step, shaking: str, items: pd.DataFrame) -> Tables:
    """Rank items that have a name, probability and geometry, and maybe other columns."""
    shapes = np.where(items["geometry"].notna(), items["geometry"], None)
    points, item = shapely.get_coordinates(
        shapely.segmentize(shapes, _SPACING_DEG), return_index=True
    )
    (p10, median, p90), on_map = intensity_at(step, shaking, *points.T)
    felt = pd.DataFrame({"jma_intensity": median, "p10_intensity": p10, "p90_intensity": p90}, item)
    felt = felt[on_map].sort_values("jma_intensity", kind="stable")
    rows = items.reset_index(drop=True).join(felt[~felt.index.duplicated(keep="last")])
    # What has been reported has been looked at, and so goes last.
    rows["seen"] = rows.reindex(columns=["reported"]).reported.notna()
    rows = rows.sort_values(
        ["seen", "probability", "jma_intensity", "name"], ascending=[True, False, False, True]
    )
    return {INSPECTIONS: rows.assign(rank=np.arange(len(rows)) + 1)}


def of_states(states: pd.DataFrame, together: str = "name") -> pd.DataFrame:
    """Make items of rows of `scenario_damage`. Those alike in `together` count as their worst."""
    mildest = states[states.severity == 1].sort_values(
        ["probability", "asset"], ascending=[False, True]
    )
    if together == "name":
        return mildest[["asset", "name", "probability", "geometry"]]
    groups = mildest.groupby(together)
    items = groups[["asset", "name", "probability"]].first().rename(columns={"name": "worst"})
    lines = groups["geometry"].agg(lambda each: shapely.multilinestrings(shapely.get_parts(each)))
    return items.assign(geometry=lines).rename_axis("name").reset_index()
