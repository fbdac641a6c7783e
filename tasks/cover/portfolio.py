"""The analysis portfolio: other analyses' losses in the same draws, whatever their subject."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...data_contracts.curves import CAUSES
from ...data_contracts.outcomes import ALL, ANNUAL_LOSS, LOSS_BY_CAUSE, SCENARIO_LOSS
from ...labels import Label, list_of, term
from ...models.risk.earthquakes import Earthquakes
from ...models.risk.estimates import Estimate
from ...models.risk.subject import Subject, portfolio
from ...steps.step import Step, Tables
from ..assets import derailment, sewer, viaduct
from ..assets.analysis import as_part
from ..downtime import downtime
from ..hazard.options import Shaken
from ..rail import line_loss
from ..risk.causes import tsunami_maps
from ..risk.driver import Assessment, recorded_by_cause
from .kinds import Portfolio, is_annual

# A kind that is here, and in `WITH_LOSSES`, can be added and priced.
SUBJECTS: dict[str, Callable[[Any, Step, str, str | None, bool], Subject]] = {
    "line_loss": line_loss.subject,
    "downtime": downtime.subject,
    "derailment": partial(as_part, derailment.Railway),
    "viaduct": partial(as_part, viaduct.Viaducts),
    "sewer": partial(as_part, sewer.Sewers),
}


def compute(settings: Portfolio, step: Step) -> Tables:
    names = settings.losses
    annual = is_annual({name: step.upstream[name].settings for name in names})
    parts = {name: subject_of(step, name, settings.part.get(name), annual) for name in names}
    warn_if_shaken_apart(step, parts)
    warn_if_causes_differ(step, names, annual)
    whole = portfolio(list(parts.values()), [*names, ALL])
    # Each mean is its own analysis's, so that a figure has one value wherever it stands. That of a
    # line or a plan which is named under `part` comes from the draws, as does the sum then.
    means = [None if n in settings.part else _mean_loss(step, n, parts[n]) for n in names]
    whole = replace(whole, mean_loss=[*means, _sum(means)])
    assessment = Assessment(step, whole.events, settings.confidence)
    titles = {name: name for name in names} | {ALL: term(ALL)}
    assessment.run(whole, whole.draws(settings.samples, step.study["seed"]), titles)
    _record_causes(assessment, parts, annual)
    return assessment.tables()


def subject_of(step: Step, name: str, part: str | None, annual: bool) -> Subject:
    """Return the analysis `name`, or its one line or plan. Its notes are on its own step."""
    analysis = step.upstream[name]
    subject = SUBJECTS[analysis.kind](analysis.settings, step.muted(), name, part, annual)
    if subject.loss_by_cause:
        return subject
    return replace(subject, loss_by_cause=recorded_by_cause(step, name, annual))


def warn_if_shaken_apart(step: Step, subjects: Mapping[str, Subject]) -> None:
    """Warn where losses that are added don't meet the same scatter of shaking."""
    scatters: dict[object, list[str]] = {}
    for name, subject in subjects.items():
        hazard = step.upstream[name].settings
        assert isinstance(subject.events, Earthquakes) and isinstance(hazard, Shaken)
        scatter = subject.events.variability
        # The usual sigma of PGA is not that of PGV, so the one that was asked for is compared.
        if subject.events.measure == "pga_gal" and scatter.sigma_log10 and hazard.variability:
            scatter = replace(scatter, sigma_log10=hazard.variability.sigma_log10)
        scatters.setdefault(scatter.essentials, []).append(name)
    if len(scatters) > 1:
        message = Label(
            "variability_differs",
            "These analyses have different scatter of shaking, so they don't meet the same "
            "earthquake, and the tail of their sum is wrong: {analyses}. Give them one "
            "'variability'.",
            analyses=list_of(names[0] for names in scatters.values()),
        )
        step.note("warning", "variability_differs", message, caveat="assumed")


def warn_if_causes_differ(step: Step, names: Iterable[str], annual: bool) -> None:
    """Warn where losses that are added don't meet the same failed ground and tsunami."""
    asked: dict[object, str] = {}
    for name in names:
        settings = step.upstream[name].settings
        hazard = getattr(settings, "on_sources", settings) if annual else settings
        assert isinstance(hazard, Shaken)
        floods = tuple(sorted(tsunami_maps(step, hazard).items())) if annual else None
        flood = hazard.tsunami if isinstance(hazard.tsunami, str) else None
        asked.setdefault((frozenset(hazard.ground_failure or ()), floods, flood), name)
    if len(asked) > 1:
        message = Label(
            "causes_differ",
            "These analyses differ in 'ground_failure' or 'tsunami', so a cause that harms one may "
            "be left out of another: {analyses}. Give them the same.",
            analyses=list_of(asked.values()),
        )
        step.note("warning", "causes_differ", message, caveat="left_out")


def _record_causes(assessment: Assessment, parts: Mapping[str, Subject], annual: bool) -> None:
    """Share each mean loss that has been recorded among its causes, so that they add up to it."""
    rows = assessment.tables()[ANNUAL_LOSS if annual else SCENARIO_LOSS]
    rows, figure = (
        rows.groupby("subject").first(numeric_only=True),
        LOSS_BY_CAUSE.column("mean_loss", annual),
    )

    def record(name: str, by_cause: Mapping[str, Estimate], title: str | None) -> Estimate:
        mean, known = (
            Estimate.in_row(rows.loc[name], figure),
            Estimate.stacked([*by_cause.values()]),
        )
        share = known.value / (known.value.sum() or 1)
        error = np.fmax(known.standard_error, share * mean.standard_error)
        shared = Estimate(share * mean.value, error)
        assessment.loss_by_cause(name, list(by_cause), shared, title)
        return shared

    in_all: dict[str, list[Estimate | None]] = {}
    for name, part in parts.items():
        by_cause = part.loss_by_cause or {"shaking": Estimate(np.ones(1), np.zeros(1))}
        shared = record(name, by_cause, None)
        for at, cause in enumerate(by_cause):
            in_all.setdefault(cause, []).append(shared[at])
    whole = {cause: mean for cause in CAUSES if cause in in_all and (mean := _sum(in_all[cause]))}
    record(ALL, whole, term(ALL))


def _mean_loss(step: Step, name: str, subject: Subject) -> Estimate | None:
    """Return the mean of an analysis's whole: its subject's, or else that of its own draws."""
    if subject.mean_loss and (known := subject.mean_loss[-1]):
        return known[0]
    annual = subject.events.annual
    rows = step.table(name, ANNUAL_LOSS if annual else SCENARIO_LOSS)
    rows = rows[rows.subject == ALL] if rows.subject.nunique() > 1 else rows
    column = "annual_expected_loss" if annual else "mean_loss"
    return Estimate.in_row(rows.iloc[0].fillna(0), column)[0] if len(rows) else None


def _sum(means: list[Estimate | None]) -> Estimate | None:
    """Add means, and their errors too, which is the most that those can come to."""
    known = [(mean.value, mean.standard_error) for mean in means if mean]
    return Estimate(*np.sum(known, axis=0)) if len(known) == len(means) else None
