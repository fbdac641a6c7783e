"""The analysis cover."""

from collections.abc import Collection, Iterable, Mapping
from functools import cache

import numpy as np
import pandas as pd

from ...data_contracts import cover as contracts
from ...data_contracts.curves import CAUSES
from ...labels import Label, list_of, term
from ...models.arrays import Floats
from ...models.cover.layers import annual_cost_of_works, on_frontier
from ...models.cover.triggers import Trigger
from ...models.cover.years import Years, error_factor
from ...models.risk import estimates
from ...models.risk.subject import Subject
from ...models.works.retrofit import present_worth
from ...problems import InputError
from ...steps.joins import Known
from ...steps.step import Parts, Step, Tables, joined
from . import pricing
from .kinds import COVERS, FEWEST_TAIL_YEARS, KEEP, Cover, Option, sources_of
from .portfolio import subject_of, warn_if_causes_differ, warn_if_shaken_apart
from .triggers import trigger_of

_RETURN_PERIODS = np.union1d(
    np.outer([10, 100, 1000, 10_000], [1, 1.5, 2, 2.5, 3, 4, 5, 7.5]), [2, 5, 1e5]
)
_MOST_EARTHQUAKES = 20_000_000  # at some 150 bytes each
_STEADY_YEARS = 100  # in which a cover pays


def compute(settings: Cover, step: Step) -> Tables:
    options = settings.compared()
    keys = dict.fromkeys(key for option in options.values() for key in _keys(option))
    subjects = {key: subject_of(step, *key, annual=True) for key in keys}
    warn_if_shaken_apart(step, {name: subject for (name, _), subject in subjects.items()})
    warn_if_causes_differ(step, (name for name, _ in keys), annual=True)
    _note_causes_covered(settings, step, subjects.values())
    covers = Known(step, COVERS, [*settings.layers, *settings.parametric], "the covers")
    for name, option in settings.options.items():
        covers.each(option.covers or (), ("options", name, "covers"))  # to note how it is read
    sources = str(sources_of(step.upstream[settings.losses[0]].settings))
    triggers = {
        name: trigger_of(step, name, terms, sources, settings)
        for name, terms in settings.parametric.items()
    }
    years, factor = _years(step, settings.years, subjects.values(), triggers.values())
    correlation = settings.correlation if len(settings.losses) > 1 else 1.0
    if correlation < 1:
        message = Label(
            "losses_correlated",
            "Two analyses meet the same draw in {share:.0%} of the earthquakes, and "
            "unrelated draws in the rest.",
            share=correlation,
        )
        step.note("assumption", "losses_correlated", message, correlation)

    kept = [subjects[key] for key in _keys(options[KEEP])]
    readings = {name: trigger.readings(years, kept) for name, trigger in triggers.items()}
    loss = cache(
        lambda key, drawn_as: years.losses(subjects[key], f"analysis {drawn_as}", correlation**0.5)
    )
    parts = []
    for at, (name, option) in enumerate(options.items()):
        step.workers.progress("simulating years", at / len(options))
        # A retrofit takes the draws of the analysis that it replaces.
        replaced = (other for other in settings.losses if other not in (option.losses or ()))
        drawn_as = [own if own in settings.losses else next(replaced) for own, _ in _keys(option)]
        gross = np.sum(list(map(loss, _keys(option), drawn_as)), axis=0)
        for contract, frame in _of_option(settings, step, name, option, years, gross, readings):
            parts.append((contract, frame.assign(option=name)))

    tables = joined(iter(parts))
    for table in tables.values():
        table[table.columns[table.columns.str.endswith("_se")]] *= factor
    scores = tables[contracts.OPTIONS][["annual_cost", "tail_value_at_risk", "confidence"]]
    tables[contracts.OPTIONS]["on_frontier"] = on_frontier(*scores.to_numpy().T)
    _headlines(step, tables)
    return tables


def _note_causes_covered(settings: Cover, step: Step, subjects: Iterable[Subject]) -> None:
    harmful = {cause for subject in subjects for cause in subject.loss_by_cause}
    others = [term(cause) for cause in CAUSES[1:] if cause in harmful]
    if others and settings.layers:
        message = Label(
            "every_cause_covered",
            "A layer is taken to pay for every cause, including {causes}. A real policy may "
            "exclude or limit some.",
            causes=list_of(others),
        )
        step.note("assumption", "every_cause_covered", message, caveat="assumed")


def _years(
    step: Step, count: int, subjects: Collection[Subject], triggers: Iterable[Trigger]
) -> tuple[Years, float]:
    """Draw the years from every event that counts, and return the factor on their errors too."""
    listed = [pd.Series(s.events.rate, s.events.event_id)[s.undrawn_loss != 0] for s in subjects]
    listed += [pd.Series(trigger.annual_rate, trigger.event_id) for trigger in triggers]
    rates = pd.concat(listed).groupby(level=0).first()
    if rates.sum() * count > _MOST_EARTHQUAKES:
        message = (
            f"at {rates.sum():.3g} earthquakes a year, {_MOST_EARTHQUAKES / rates.sum():,.0f} "
            "is the most that can be simulated."
        )
        raise InputError(step.problem(("years",), message))
    message = "Earthquakes come independently, and damage is repaired before the next."
    step.note("assumption", "earthquakes_apart", message)
    years = Years.drawn(rates.index.to_numpy(), rates.to_numpy(), count, step.study["seed"])
    simulated = any(subject.events.simulated for subject in subjects)
    return years, error_factor(rates.to_numpy(), count) if simulated and len(rates) else 1.0


def _of_option(
    settings: Cover,
    step: Step,
    name: str,
    option: Option,
    years: Years,
    gross: Floats,
    readings: Mapping[str, Floats],
) -> Parts:
    priced, confidence = [], np.array(settings.confidence)
    for cover in option.covers or ():
        if terms := settings.parametric.get(cover):
            price = pricing.parametric(terms, years, readings[cover])
            misses = pricing.basis_risk(terms, years, gross, price.ceded)
            yield contracts.BASIS_RISK, pd.DataFrame(misses).assign(cover=cover)
        else:
            price = pricing.layer(settings.layers[cover], years, gross)
        _warn_if_rare(step, name, cover, price, years.count)
        yield contracts.PRICES, pd.DataFrame([price.row]).assign(cover=cover)
        priced.append(price)

    ceded = sum((price.ceded for price in priced), np.zeros(len(gross)))
    amounts = {"gross": gross, "ceded": ceded, "retained": gross - ceded}
    annual = pd.DataFrame({view: years.total(amount) for view, amount in amounts.items()})
    yield contracts.YEARS, annual.assign(year=annual.index + 1)[annual.gross + annual.ceded > 0]
    for view, amount in amounts.items():
        yield from _perspective(view, annual[view].to_numpy(), years.largest(amount), confidence)
    worth = present_worth(settings.discount_rate, settings.horizon_years or 1)
    works = annual_cost_of_works(option.annual_cost or 0, option.cost or 0, worth)
    yield contracts.OPTIONS, _option(works, annual.retained.to_numpy(), priced, confidence)


def _perspective(view: str, total: Floats, largest: Floats, confidence: Floats) -> Parts:
    mean = estimates.mean(total).columns("annual_expected_loss")
    yield (
        contracts.RISK,
        pd.DataFrame([{"perspective": view, **mean, "annual_loss_sd": total.std()}]),
    )
    tails = 1 - confidence
    chances = np.union1d((1 / _RETURN_PERIODS).round(12), tails.round(12))
    chances = chances[chances * len(total) >= FEWEST_TAIL_YEARS - 1e-6]
    for basis, values in (("occurrence", largest), ("aggregate", total)):
        loss, beyond = estimates.tail(values, chances)
        points = {"annual_probability": chances, "return_period_years": (1 / chances).round(2)}
        columns = points | loss.columns("loss") | beyond.columns("tail_mean_loss")
        yield contracts.CURVES, pd.DataFrame(columns).assign(perspective=view, basis=basis)


def _option(
    works: float, retained: Floats, priced: list[pricing.Priced], confidence: Floats
) -> pd.DataFrame:
    premiums = sum((price.premiums for price in priced), np.zeros(len(retained)))
    at_risk, beyond = estimates.tail(retained, (1 - confidence).round(12))
    beyond = beyond.traced_to((retained[:, None] - at_risk.value).clip(min=0))
    return pd.DataFrame(
        {
            "confidence": confidence,
            "retained_loss": retained.mean(),
            "premiums": premiums.mean(),
            "works": works,
            **estimates.traced_mean(retained + premiums + works).columns("annual_cost"),
            **at_risk.columns("value_at_risk"),
            **beyond.columns("tail_value_at_risk"),
        }
    )


def _warn_if_rare(step: Step, option: str, cover: str, priced: pricing.Priced, years: int) -> None:
    paid = round(priced.row["attachment_probability"] * years)
    if paid < _STEADY_YEARS:
        message = Label(
            "cover_rarely_pays",
            "In '{option}', '{cover}' pays in {paid} of the {years:,} years, too few to "
            "price it well. Check its terms, or raise 'years'.",
            option=option,
            cover=cover,
            paid=paid,
            years=years,
        )
        step.note("warning", "cover_rarely_pays", message, paid)


def _keys(option: Option) -> list[tuple[str, str | None]]:
    return [(name, option.part.get(name)) for name in option.losses or ()]


def _headlines(step: Step, tables: Tables) -> None:
    in_row = estimates.Estimate.in_row
    for name, rows in tables[contracts.OPTIONS].groupby("option", sort=False):
        option, figure = term(name) if name == "keep" else name, Label("annual_cost", "Annual cost")
        step.headline(option, figure, in_row(rows.iloc[0], "annual_cost"), "money")
        for row in rows.to_dict("records"):
            level = f"{100 * row['confidence']:g}%"
            figure = Label("retained_tail_loss", "{level} retained tail loss", level=level)
            step.headline(option, figure, in_row(row, "tail_value_at_risk"), "money")
    for row in tables.get(contracts.PRICES, pd.DataFrame()).to_dict("records"):
        subject = f"{row['option']}: {row['cover']}"
        step.headline(subject, Label("premium", "Premium"), in_row(row, "premium"), "money")
        figure = Label("attachment_probability", "Chance that it pays")
        step.headline(subject, figure, in_row(row, "attachment_probability"))
