"""What is known of one earthquake's closures, in place of the guesses."""

import numpy as np
import pandas as pd

from ...labels import Label, how_many, list_of, phrase
from ...models.roads.between_earthquakes import Terms, deviations
from ...models.roads.closures import Closures
from ...steps.step import Step
from ..hazard.maps import is_real, occurred_at
from .closure_model import ClosureModel
from .kinds import BetweenEarthquakes, RoadRecovery
from .matching import closures_on
from .reported import known_of, refuse_untimed, struck_at


def has_happened(settings: RoadRecovery, step: Step) -> bool:
    return bool(settings.known) or is_real(step, settings.shaking)


def prior_terms(settings: RoadRecovery, step: Step) -> Terms:
    asked = settings.between_earthquakes
    if asked is None and not has_happened(settings, step):
        return Terms()
    asked, when = asked or BetweenEarthquakes(), None
    if settings.shaking:
        known = settings.known
        when = (
            struck_at(settings.shaking, step, known)
            if known
            else occurred_at(step, settings.shaking)
        )
    rate, days, others = deviations(when.date() if when else None)
    source = Label(
        "deviations_rough",
        " Those not given rest on {earthquakes} alone, and so are rough.",
        earthquakes=list_of(map(phrase, others)),
    )
    rate = rate if asked.log_rate_sd is None else asked.log_rate_sd
    days = days if asked.log_days_sd is None else asked.log_days_sd
    days = 0.0 if settings.crews else days
    if rate or days:
        basis = source if None in (asked.log_rate_sd, asked.log_days_sd) else ""
        message = Label(
            "between_earthquakes",
            "Between earthquakes, the log of the number of closures has a deviation of "
            "{rate:.2g}, and that of their days {days:.2g}. Mean days are then {factor:.2g} "
            "times the closure model's, and medians the same.{basis}",
            rate=rate,
            days=days,
            factor=np.exp(days**2 / 2),
            basis=basis,
        )
        step.note("assumption", "between_earthquakes", message)
    return Terms(rate, days, step.study["seed"])


class KnownClosures:
    """`on_links` has a row for each record and link that it closed, or that it found open."""

    def __init__(
        self, settings: RoadRecovery, step: Step, model: ClosureModel, links: pd.DataFrame
    ) -> None:
        self._settings, self._step = settings, step
        self.reported = known_of(settings, step, model)
        rows = self.reported.rows.reset_index(drop=True)
        closures, pairs = closures_on(step, links, rows, settings.known_within_m)
        self.on_links = pairs.join(rows[["start", "end", "paced"]], on="record")
        untimed = rows[closures.found & rows.log_sd.isna() & np.isinf(rows.end)]
        refuse_untimed(untimed, model, step.path_of(str(settings.known)))
        if len(off := closures[~closures.found]):
            said = Label(
                "known_off_network",
                "{count:,} of {total} are far from any road that they could be on "
                "('known_within_m' is {metres:g}), and close none: {closures}.",
                count=len(off),
                total=how_many(len(rows), "known closure"),
                metres=settings.known_within_m,
                closures=list_of(off["name"], 12),
            )
            step.note("warning", "known_off_network", said, len(off), caveat="left_out")
        if self.end_together:
            message = (
                "A known closure that is drawn along several links closes them all, until one day. "
                "Rankings take its links as reopening apart."
            )
            step.note("assumption", "known_lines", message)

    @property
    def end_together(self) -> bool:
        return bool(self.on_links.record[np.isinf(self.on_links.end)].duplicated().any())

    def guesses(self, closures: Closures) -> Closures:
        """Those on the links that no record tells of."""
        return closures.take(~np.isin(closures.ways.link, self.on_links.link))

    def closures(self, each_once: bool = False) -> Closures:
        """A record that ends as it begins is of a road that was looked at, and open."""
        pairs = self.on_links.query("end > start")
        pairs = pairs.drop_duplicates("record") if each_once else pairs
        where = pairs.record.to_numpy(), pairs.link.to_numpy()
        return self.reported.closures(*where, self._step.study["seed"])

    def narrowed(self, prior: Terms, of_roads: Closures) -> Terms:
        step, times, share = self._step, self.reported.times, self._settings.reported_share
        terms = prior.given_times(times)
        if prior.log_days_sd and len(times.log_sd):
            said = Label(
                "pace_narrowed",
                "By {count} on the map, roads take {factor:.2g} times the closure model's days. "
                "The deviation of its log falls from {before:.2g} to {after:.2g}.",
                count=how_many(len(times.log_sd), "known closure"),
                factor=np.exp(terms.log_days),
                before=prior.log_days_sd,
                after=terms.log_days_sd,
            )
            step.note("assumption", "pace_narrowed", said, np.exp(terms.log_days))
        if share is None:
            message = (
                "Roads with no record keep their whole chance of being closed, so once most are "
                "reported the counts are too high. 'reported_share' says how many are."
            )
            step.note("assumption", "unreported_kept", message, caveat="assumed")
            return terms
        count = self.on_links.query("paced and end > start").record.nunique()
        terms = terms.given_count(count, of_roads.expected().sum(), share)
        said = Label(
            "rate_narrowed",
            "With {share:.0%} of closures reported, roads with no record close at {factor:.2g} "
            "times the closure model's rate. Bridges and floods are unchanged.",
            share=share,
            factor=terms.rate,
        )
        step.note("assumption", "rate_narrowed", said, terms.rate)
        return terms
