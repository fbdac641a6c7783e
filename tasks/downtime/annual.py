"""A downtime step's tables over all the earthquakes of a source model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from ...data_contracts.downtime import ANNUAL_DOWNTIME, DOWNTIME_EVENT_LOSSES, DOWNTIME_EXCEEDANCE
from ...data_contracts.hazard.sources import SOURCES
from ...labels import Label, list_of
from ...models.arrays import Floats, Ints
from ...models.downtime.simulation import GUIDING_SIGMAS, Plant
from ...models.downtime.system import Loading
from ...models.hazard import levels
from ...models.risk.causes import Tsunami
from ...models.risk.estimates import in_a_year
from ...models.risk.fields import Fields
from ...models.risk.integration import Exposure, integrate
from ...models.risk.sampling import Draws, spread_of_harm
from ...models.risk.screening import least_of
from ...models.risk.subject import Guide, Outcomes
from ...problems import Problem, raise_if_any, suggest
from ...steps.step import Step, Tables
from ..risk.driver import Assessment, by_source
from .description import NamedSystem
from .joint import ROUND_DAYS, Simulations
from .kinds import Downtime
from .loadings import at_leaves_of, site_places
from .outcomes import component_damage
from .roads import drawn_routes, scenario_days

_FEWEST_SAMPLES = 8  # of a rupture in the table of event losses
_UNLISTED_SHARE = 1e-5  # of the chance of any damage, which that table and a cover leave out
_FEWEST_DRAWS = 50_000


class AllEarthquakes:
    def __init__(
        self, settings: Downtime, step: Step, described: NamedSystem, simulations: Simulations
    ) -> None:
        assert settings.yearly
        self._settings, self._annual, self._step = settings, settings.yearly, step
        self._described, self._hazard, annual = described, settings.on_sources, settings.yearly
        places, leaves = site_places(settings, step, described), described.system.leaves
        raise_if_any(list(self._problems(places)))
        key = ("annual", "sources") if annual.sources else ("sources",)
        where = self._hazard, places, np.full(len(leaves.type), np.nan), key
        self.earthquakes, events = at_leaves_of(settings, step, described, *where)
        self._events = events
        water_m, given_days = [], []
        for source, effects in annual.by_source.items():
            wet = map(self._by_site, (effects.tsunami_height_m, effects.depth_m))
            water_m.append(np.where(leaves.type == "port", *wet))
            instead = ("annual", "by_source", source, "roads"), str(effects.roads)
            given_days.append(
                scenario_days(settings, step, described, instead) if effects.roads else {}
            )
        routes = list(drawn_routes(settings, step, described, events.event_id))
        self._closures = sum((closures for _, closures in routes), np.zeros(len(events)))
        # Row -1, the last, is for sources that have no effects given.
        inundation = pd.Index(list(annual.by_source)).get_indexer(events.source_id)
        tsunami = Tsunami(np.array([*water_m, np.zeros(len(leaves.type))]), inundation)
        self.plant = Plant(
            simulations.maker(simulations.dependence),
            leaves,
            Fields(self.earthquakes, step.study["seed"], step.workers, [tsunami]),
            tsunami,
            given_days,
            [network for network, _ in routes],
            annual.port_least_intensity,
        )
        self._spreads = [spread_of_harm(self._harm(GUIDING_SIGMAS).clip(min=1e-30))]
        in_all = annual.samples or max(_FEWEST_DRAWS, 5 * settings.samples)
        self.draws = Draws.of(self.earthquakes, self._spreads, 1, step.study["seed"], in_all=in_all)
        self._record(set(events.source_id))

    @property
    def guide(self) -> Guide:
        at_worst = self._harm(self.earthquakes.variability.cut_sigmas)
        slight = least_of(self.earthquakes.rate * at_worst, _UNLISTED_SHARE)
        return Guide(self._spreads, np.where(slight, 0, np.nan))

    def days(self, event: Ints, number: Ints, plans: list[int]) -> Floats:
        """Return the days stopped, by plan and draw."""
        subject = self.plant.subject("", plans, 0, self._step.workers)
        return sparse.csc_array(subject.consequence(event, number).detail).toarray().T.astype(float)

    def tables(self, plans: list[int]) -> Tables:
        settings, system, draws = self._settings, self._described.system, self.draws
        days, per_day = np.union1d(ROUND_DAYS, settings.days).astype(float), settings.loss_per_day
        per_day = np.nan if per_day is None else per_day
        assessment, means, curves = (
            Assessment(self._step, self.earthquakes, settings.confidence),
            [],
            [],
        )
        assessment.damage(
            *component_damage(settings, self._step, self._described, {"": self._damage()})
        )
        for plan, total in zip(plans, self.days(draws.event, draws.number, plans), strict=True):
            mean, longer = draws.traced_total(total), draws.total(total[:, None] > days)
            loss = mean.times(per_day)
            key = {"plan": system.name(plan)}
            sources = {"by_source": by_source(self._events, draws.by_event(total))}
            means.append(
                key
                | sources
                | mean.columns("annual_expected_days")
                | loss.columns("annual_expected_loss")
            )
            columns = longer.columns("annual_rate") | in_a_year(longer).columns(
                "annual_probability"
            )
            curves.append(pd.DataFrame({**key, "days": days, "loss": days * per_day, **columns}))
            if plan == 0 and settings.loss_per_day is not None:
                assessment.losses([settings.top], draws, Outcomes(per_day * total[:, None]))
        tables = assessment.tables()
        tables |= {ANNUAL_DOWNTIME: pd.DataFrame(means), DOWNTIME_EXCEEDANCE: pd.concat(curves)}
        if self._annual.event_losses:
            tables[DOWNTIME_EVENT_LOSSES] = self._event_losses(plans, per_day)
        return tables

    def _damage(self) -> Floats:
        """Return each leaf's annual rate of damage, by shaking and by the water of `by_source`."""
        plant, leaves, earthquakes = self.plant, self.plant.leaves, self.earthquakes
        every, inundation = np.arange(len(leaves.type)), plant.tsunami.inundation
        pgv = np.repeat(levels.PGV_CM_S[:, None], len(every), axis=1)
        pgv, rate = leaves.sparing_ports(pgv, plant.port_least_intensity), np.zeros(len(every))
        for row in np.unique(inundation):
            chance = leaves.damage_probability(Loading(pgv, plant.tsunami.depth_m[row])).T
            these = replace(earthquakes, rate=earthquakes.rate * (inundation == row))
            exposure = Exposure(every, np.ones(len(every)), every, chance.copy())
            rate += integrate(these, None, self._step.workers).expected(exposure)
        return rate

    def _event_losses(self, plans: list[int], per_day: float) -> pd.DataFrame:
        count = np.maximum(self.draws.count, _FEWEST_SAMPLES) * np.isnan(self.guide.undrawn_loss)
        draws, parts = Draws(self.earthquakes.rate, count), []
        for plan, total in zip(plans, self.days(draws.event, draws.number, plans), strict=True):
            loss = pd.Series(total * per_day)
            each = loss.groupby(draws.event)
            rows = each.agg(
                samples="size", mean_loss="mean", mean_loss_se="sem", largest_loss="max"
            )
            rows = rows.assign(
                plan=self._described.system.name(plan),
                event_id=self.earthquakes.event_id[rows.index],
                annual_rate=draws.rate[rows.index],
                chance_of_loss=(loss > 0).groupby(draws.event).mean(),
                loss_sd=each.std(ddof=0),
            )
            parts.append(rows[rows.mean_loss > 0])
        return pd.concat(parts)

    def _harm(self, sigmas: float) -> Floats:
        """By rupture, at shaking so many σ up. One under `by_source` counts as sure to harm."""
        harm = np.maximum(self.plant.harm(sigmas), -np.expm1(-self._closures))
        return np.where(self.plant.tsunami.inundation >= 0, 1, harm)

    def _by_site(self, values: dict[str, float]) -> Floats:
        return self._described.system.leaves.from_sites(
            np.array([values.get(site, 0.0) for site in self._described.site_names])
        )

    def _problems(self, places: pd.DataFrame) -> Iterator[Problem]:
        step, annual = self._step, self._annual
        if places.empty:
            yield step.problem(
                ("annual",) if annual.sources else ("sources",),
                "the tree has no component for an earthquake to shake.",
            )
        for site in places.index[places.lon.isna()]:
            yield Problem(
                step.path_of(self._settings.sites),
                f"site '{site}'",
                "annual figures need its lon and lat.",
            )
        sources = list(step.table(str(self._hazard.sources), SOURCES).source_id)
        for source, effects in annual.by_source.items():
            key = ("annual", "by_source", source)
            if source not in sources:
                yield step.problem(key, f"there is no source '{source}'.{suggest(source, sources)}")
            for site in sorted({*effects.tsunami_height_m, *effects.depth_m} - set(places.index)):
                yield step.problem(
                    key, f"no component of the tree is at '{site}'.{suggest(site, places.index)}"
                )

    def _record(self, in_reach: set[str]) -> None:
        kinds, note = self._described.system.leaves.type, self._step.note
        by_source = {n: effects for n, effects in self._annual.by_source.items() if n in in_reach}
        if far := sorted(self._annual.by_source.keys() - in_reach):
            reach_km = self._hazard.max_distance_km
            within = (
                Label(
                    "no_rupture_within", " within {km:g} km. Raise 'max_distance_km'", km=reach_km
                )
                if reach_km
                else ""
            )
            message = Label(
                "source_out_of_reach",
                "The tsunami and roads of {sources} are not counted: it has no rupture{within}.",
                sources=list_of(far),
                within=within,
            )
            note("warning", "source_out_of_reach", message, len(far), caveat="left_out")
        flooding = [
            name
            for name, effects in by_source.items()
            if effects.tsunami_height_m or effects.depth_m
        ]
        wet = (kinds == "port").any() or (self._described.system.leaves.measure == "depth_m").any()
        but = (
            Label("except_from", ", except from {sources}", sources=list_of(flooding))
            if flooding
            else ""
        )
        message = Label("no_tsunami_but", "The annual figures have no tsunami{but}.", but=but)
        note(
            "warning" if wet else "assumption",
            "no_tsunami",
            message,
            caveat="left_out" if wet else None,
        )
        if (kinds == "route").sum() > sum(len(n.leaves) for n in self.plant.routes):
            closing = [name for name, effects in by_source.items() if effects.roads]
            but = (
                Label("except_in", ", except in earthquakes of {sources}", sources=list_of(closing))
                if closing
                else ""
            )
            message = Label(
                "roads_open",
                "In the annual figures the routes stay open{but}. Give their step 'sources', for "
                "the closures of each draw.",
                but=but,
            )
            note("warning", "roads_open", message, caveat="left_out")
        if (kinds == "port").any():
            message = Label(
                "port_least_intensity",
                "In the annual figures, shaking below JMA {intensity:g} doesn't stop a port.",
                intensity=self._annual.port_least_intensity,
            )
            note("assumption", "port_least_intensity", message)
