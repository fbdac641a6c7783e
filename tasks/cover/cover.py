"""The analysis cover."""

from functools import cache

import numpy as np
import pandas as pd

from ...data_contracts import cover as contracts
from ...labels import Label, term
from ...models.arrays import Floats, Ints
from ...models.cover.options import annual_cost_of_works, on_frontier
from ...models.cover.years import Years
from ...models.risk import estimates
from ...models.risk.discounting import present_worth
from ...problems import InputError
from ...steps.joins import Known
from ...steps.step import Parts, Step, Tables, joined
from . import pricing
from .losses import subject_of, warn_if_shaken_apart
from .terms import COVERS, FEWEST_TAIL_YEARS, KEEP, Option, Programme, hazards_of
from .triggers import Trigger

_RETURN_PERIODS = np.union1d(
    np.outer([10, 100, 1000, 10_000], [1, 1.5, 2, 2.5, 3, 4, 5, 7.5]), [2, 5, 1e5]
)
_MOST_EARTHQUAKES = 20_000_000  # at some 150 bytes each
_STEADY_YEARS = 100  # in which a cover pays


def compute(settings: Programme, step: Step) -> Tables:
    analysis = _Analysis(settings, step)
    tables = joined(analysis.parts())
    for table in tables.values():
        table[table.columns[table.columns.str.endswith("_se")]] *= analysis.error_factor
    tables[contracts.OPTIONS] = _with_frontier(tables[contracts.OPTIONS])
    _headlines(step, tables)
    return tables


class _Analysis:
    def __init__(self, settings: Programme, step: Step) -> None:
        self._settings, self._step = settings, step
        keys = dict.fromkeys(
            key for option in settings.compared().values() for key in _keys(option)
        )
        self._losses = {key: subject_of(step, *key, annual=True) for key in keys}
        warn_if_shaken_apart(step, {name: subject for (name, _), subject in self._losses.items()})
        covers = Known(step, COVERS, [*settings.layers, *settings.parametric], "the covers")
        for name, option in settings.options.items():
            covers.each(option.covers or (), ("options", name, "covers"))  # to note how it is read
        sources = str(hazards_of(step.upstream[settings.losses[0]].settings)[0].sources)
        self._triggers = {n: Trigger(settings, step, n, sources) for n in settings.parametric}
        listed = [
            pd.Series(subject.events.rate, subject.events.event_id)[subject.undrawn_loss != 0]
            for subject in self._losses.values()
        ]
        listed += [trigger.table.annual_rate for trigger in self._triggers.values()]
        rates = pd.concat(listed).groupby(level=0).first()
        if rates.sum() * settings.years > _MOST_EARTHQUAKES:
            message = (
                f"at {rates.sum():.3g} earthquakes a year, {_MOST_EARTHQUAKES / rates.sum():,.0f} "
                "is the most that can be simulated."
            )
            raise InputError(step.problem(("years",), message))
        self._events = rates.index
        # Years drawn from another engine's events can't be surer than the years that it simulated.
        simulated = any(subject.events.simulated for subject in self._losses.values())
        self.error_factor = np.sqrt(1 + simulated * settings.years * (rates @ rates) / rates.sum())
        self._years = Years.drawn(
            rates.index.to_numpy(), rates.to_numpy(), settings.years, step.study["seed"]
        )
        self._loss = cache(self._drawn)
        self._readings = cache(self._read)
        message = "Earthquakes come independently, and damage is repaired before the next."
        step.note("assumption", "earthquakes_apart", message)

    def parts(self) -> Parts:
        for at, (name, option) in enumerate(options := self._settings.compared().items()):
            self._step.workers.progress("simulating years", at / len(options))
            for contract, frame in self._of_option(name, option):
                yield contract, frame.assign(option=name)

    def _of_option(self, name: str, option: Option) -> Parts:
        settings, years, keys = self._settings, self._years, _keys(option)
        if len(keys) > 1 and settings.correlation < 1:
            message = Label(
                "losses_correlated",
                "Two analyses meet the same draw in {share:.0%} of the earthquakes, and "
                "unrelated draws in the rest.",
                share=settings.correlation,
            )
            self._step.note("assumption", "losses_correlated", message, settings.correlation)
        # A retrofit takes the draws of the analysis that it replaces, and so meets the same luck.
        replaced = (other for other in settings.losses if other not in (option.losses or ()))
        scores = [
            analysis if analysis in settings.losses else next(replaced) for analysis, _ in keys
        ]
        gross = np.sum(list(map(self._loss, keys, scores)), axis=0)
        priced = {}
        for cover in option.covers or ():
            if terms := settings.parametric.get(cover):
                readings = self._readings(cover)
                priced[cover] = pricing.parametric(terms, years, readings)
                misses = pricing.basis_risk(terms, years, gross, priced[cover].ceded)
                yield contracts.BASIS_RISK, pd.DataFrame(misses).assign(cover=cover)
            else:
                priced[cover] = pricing.layer(settings.layers[cover], years, gross)
            self._warn_if_rare(name, cover, priced[cover])
            yield contracts.PRICES, pd.DataFrame([priced[cover].row]).assign(cover=cover)

        ceded = sum((price.ceded for price in priced.values()), np.zeros(len(gross)))
        amounts = {"gross": gross, "ceded": ceded, "retained": gross - ceded}
        annual = pd.DataFrame({view: years.total(amount) for view, amount in amounts.items()})
        yield contracts.YEARS, annual.assign(year=annual.index + 1)[annual.gross + annual.ceded > 0]
        for view, amount in amounts.items():
            yield from self._perspective(view, annual[view].to_numpy(), years.largest(amount))
        yield (
            contracts.OPTIONS,
            self._option(option, annual.retained.to_numpy(), list(priced.values())),
        )

    def _drawn(self, key: tuple[str, str | None], score: str) -> Floats:
        shared = self._settings.correlation**0.5 if len(self._settings.losses) > 1 else 1.0
        numbers = self._years.numbers(f"analysis {score}", shared)
        return self._losses[key].whole(self._events.to_numpy(), self._years.rupture, numbers)[0]

    def _read(self, cover: str) -> Floats:
        def loss_of(rupture: Ints, number: Ints) -> Floats:
            kept = (self._losses[key] for key in _keys(self._settings.compared()[KEEP]))
            return np.sum(
                [own.whole(self._events.to_numpy(), rupture, number)[0] for own in kept], axis=0
            )

        return self._triggers[cover].readings(self._events, self._years, loss_of)

    def _perspective(self, view: str, total: Floats, largest: Floats) -> Parts:
        mean = estimates.mean(total).columns("annual_expected_loss")
        yield (
            contracts.RISK,
            pd.DataFrame([{"perspective": view, **mean, "annual_loss_sd": total.std()}]),
        )
        tails = 1 - np.array(self._settings.confidence)
        chances = np.union1d((1 / _RETURN_PERIODS).round(12), tails.round(12))
        chances = chances[chances * len(total) >= FEWEST_TAIL_YEARS - 1e-6]
        for basis, values in (("occurrence", largest), ("aggregate", total)):
            loss, beyond = estimates.tail(values, chances)
            points = {"annual_probability": chances, "return_period_years": (1 / chances).round(2)}
            columns = points | loss.columns("loss") | beyond.columns("tail_mean_loss")
            yield contracts.CURVES, pd.DataFrame(columns).assign(perspective=view, basis=basis)

    def _option(
        self, option: Option, retained: Floats, priced: list[pricing.Priced]
    ) -> pd.DataFrame:
        settings, confidence = self._settings, np.array(self._settings.confidence)
        worth = present_worth(settings.discount_rate, settings.horizon_years or 1)
        works = annual_cost_of_works(option.annual_cost or 0, option.cost or 0, worth)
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

    def _warn_if_rare(self, option: str, cover: str, priced: pricing.Priced) -> None:
        paid = round(priced.row["attachment_probability"] * self._years.count)
        if paid < _STEADY_YEARS:
            message = Label(
                "cover_rarely_pays",
                "In '{option}', '{cover}' pays in {paid} of the {years:,} years, too few to "
                "price it well. Check its terms, or raise 'years'.",
                option=option,
                cover=cover,
                paid=paid,
                years=self._years.count,
            )
            self._step.note("warning", "cover_rarely_pays", message, paid)


def _keys(option: Option) -> list[tuple[str, str | None]]:
    return [(name, option.part.get(name)) for name in option.losses or ()]


def _with_frontier(options: pd.DataFrame) -> pd.DataFrame:
    columns = options[["annual_cost", "tail_value_at_risk", "confidence"]].to_numpy().T
    return options.assign(on_frontier=on_frontier(*columns))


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
