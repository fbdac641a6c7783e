"""What is known of one earthquake's closures, in place of the guesses."""

import numpy as np
import pandas as pd
import shapely

from ...models.geometry.grid import cut_by_lattices
from ...models.geometry.snapping import feet_on
from ...models.roads.between_earthquakes import Terms, deviations
from ...models.roads.closures import Closures
from ...models.roads.stretches import PIECE_KM
from ...steps.labels import Label, how_many, list_of, phrase, whereabouts
from ...steps.step import Step
from ..hazard.maps import is_real, occurred_at
from .closure_model import ClosureModel
from .kinds import BetweenEarthquakes, RoadRecovery
from .reported import known_of, struck_at

_ALONG_KM = 0.06  # a line that runs no further along a link has only met it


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
        pairs = _on_links(rows, links, settings.known_within_m)
        self.on_links = pairs.join(rows[["start", "end", "paced"]], on="record")
        if len(off := rows.drop(index=pairs.record)):
            said = Label(
                "known_off_network",
                "{count:,} of {total} are far from any road ('known_within_m' is {metres:g}), "
                "and close none: {closures}.",
                count=len(off),
                total=how_many(len(rows), "known closure"),
                metres=settings.known_within_m,
                closures=list_of(
                    (
                        whereabouts(row) if pd.isna(name) else name
                        for name, row in zip(off.road_name, off.listed_in, strict=True)
                    ),
                    12,
                ),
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


def _on_links(rows: pd.DataFrame, links: pd.DataFrame, within_m: float) -> pd.DataFrame:
    """A point is on its nearest link. A line is on all that it runs along, or else the most."""
    spots = rows[["lon", "lat"]].assign(record=rows.index, length_km=0.0)
    shapes = np.where(rows["geometry"].notna(), rows["geometry"], None)
    if len(lines := np.flatnonzero(shapely.length(shapes) > 0)):
        cut = pd.DataFrame(vars(cut_by_lattices(shapes[lines], [], PIECE_KM)))
        spots = pd.concat([spots, cut.assign(record=lines[cut.owner])], ignore_index=True)
    if spots.empty:
        return pd.DataFrame({"record": [], "link": []}, dtype=int)
    where = spots.lon.to_numpy(float), spots.lat.to_numpy(float)
    link, _, gap_m = feet_on(
        links["geometry"].to_numpy(), *where, np.zeros(len(links)), 0, within_m
    )
    pairs = spots.assign(link=link)[gap_m <= within_m]
    pairs = pairs.groupby(["record", "link"], as_index=False).length_km.sum()
    pairs = pairs.sort_values(["record", "length_km"], ascending=[True, False], kind="stable")
    whole = pairs.length_km > 0.8 * links.length_km.to_numpy()[pairs.link]
    return pairs[~pairs.record.duplicated() | whole | (pairs.length_km > _ALONG_KM)][
        ["record", "link"]
    ]
