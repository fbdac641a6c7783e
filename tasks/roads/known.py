"""The closures that have been reported after a real earthquake, in place of the forecast ones."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from ...data_contracts.roads.closures import CLOSURE_EARTHQUAKES, CLOSURE_RECORDS, CLOSURE_SCATTER
from ...data_contracts.roads.network import ROAD_CLASS
from ...labels import Label, how_many, list_of, phrase
from ...models import draws
from ...models.arrays import Floats, Ints
from ...models.roads.between_earthquakes import (
    ENOUGH_EARTHQUAKES,
    SAME_EARTHQUAKE_DAYS,
    EventTerms,
    Times,
    deviations,
)
from ...models.roads.causes import CAUSES
from ...models.roads.closures import Closures
from ...models.roads.duration_fit import BETWEEN, ENDED, LONGER, SHORTER, Durations
from ...models.roads.failure_modes import CAUSE_NAMES
from ...problems import InputError, Problem, raise_if_any, suggest
from ...readers.times import parse_time
from ...steps.joins import Known
from ...steps.step import Step
from ..hazard.maps import is_real, load_map, occurred_at
from ..risk.earthquakes import intensity_at
from .closure_model import ClosureModel
from .exposure import LEVEL
from .kinds import MOST_LOG_SD, BetweenEarthquakes, RoadRecovery
from .matching import closures_on

_DAY = pd.Timedelta(days=1)
_MINUTE_DAYS = 1 / 1440
_ROUNDING_DAYS = 1 / 24  # a list may give the hour in which an earthquake struck


def struck_at(shaking: str | None, step: Step, name: str) -> pd.Timestamp:
    """The time of the map's earthquake, or else of the first closure in the dataset `name`."""
    if found := occurred_at(step, str(shaking)):
        return pd.Timestamp(found)
    starts = step.table(name, CLOSURE_RECORDS).closed_at
    if starts.max() - starts.min() > SAME_EARTHQUAKE_DAYS * _DAY:
        message = (
            f"its closures began from {starts.min():%Y-%m-%d} to {starts.max():%Y-%m-%d}. Give "
            f"'{shaking}' an 'occurred_at', to say which are the earthquake's."
        )
        raise InputError(Problem(step.path_of(name), "closed_at", message))
    said = Label(
        "first_closure_is_day_0",
        "'{shaking}' has no 'occurred_at', so days count from the first closure in {path}.",
        shaking=shaking,
        path=step.path_of(name),
    )
    step.note("assumption", "first_closure_is_day_0", said, caveat="assumed")
    return starts.min()


@dataclass(frozen=True)
class Reported:
    """Closure records as they stood on one `day` after the earthquake.

    Each row has, in days, its `start`; `seen`, when it was last known to be closed; and its `end`,
    infinite until known. It also has the `log_mean` and `log_sd` of the model's time for it.
    """

    rows: pd.DataFrame
    day: float

    @classmethod
    def of(
        cls,
        step: Step,
        name: str,
        model: ClosureModel,
        maps: dict[str, str | None],
        struck: pd.Timestamp,
        vanished: str,
    ) -> "Reported":
        """Read all that the dataset `name` says, up to its latest report. `maps` are by cause."""
        records = step.table(name, CLOSURE_RECORDS)
        start, end, seen, by = (
            (records[column] - struck) / _DAY
            for column in ("closed_at", "reopened_at", "last_seen_at", "reopened_by")
        )
        day = pd.concat([start, seen, by, end[~(end > seen)], pd.Series([0.0])]).max()
        if vanished == "reopened":
            end = end.fillna(seen[(seen < seen.max()) & by.isna()])
        rows = records.assign(
            start=start.clip(lower=0),
            earlier=cls.is_earlier(records, struck),
            seen=end.mask(end > seen)
            .fillna(seen)
            .fillna(start.where(by.notna(), day))
            .clip(lower=0),
            end=end.fillna(by).fillna(np.inf),
        )
        rows = rows[rows.end >= 0].reset_index(drop=True)
        return cls(rows.join(_times(step, model, maps, rows, step.path_of(name))), float(day))

    def until(self, day: float) -> "Reported":
        """Return what could be known on that day."""
        rows = self.rows[self.rows.start <= day]
        # A record that was on the last list lasts, as far as anyone knows.
        lasts = (rows.seen >= min(day, self.day)) & (rows.end > day)
        later = rows.assign(
            seen=rows.seen.mask(lasts, day), end=rows.end.mask(rows.end > day, np.inf)
        )
        return Reported(later, day)

    @staticmethod
    def is_earlier(records: pd.DataFrame, struck: pd.Timestamp) -> pd.Series:
        return (records.closed_at - struck) / _DAY < -_ROUNDING_DAYS

    @property
    def timed(self) -> pd.DataFrame:
        """The rows that tell of this earthquake's pace."""
        return self.rows[self.rows.paced & self.rows.on_map & (self.rows.end > self.rows.start)]

    @property
    def times(self) -> Times:
        """How long the `timed` rows have lasted. An end that is only due is not yet one."""
        rows = self.timed
        rows = rows[(rows.seen > rows.start) | (rows.end <= self.day)]
        least = (rows.seen - rows.start).to_numpy(float)
        most = (rows.end.where(rows.end <= self.day, np.inf) - rows.start).to_numpy(float)
        bound = np.select(
            [np.isinf(most), most <= least, least == 0], [LONGER, ENDED, SHORTER], BETWEEN
        )
        days = np.where(bound == SHORTER, most, least)
        listed = ((rows.first_seen_at - rows.closed_at) / _DAY).to_numpy(float)
        with np.errstate(divide="ignore"):
            log_listed = np.log(np.where(listed <= least, listed, 0).clip(min=0))
        durations = Durations(np.log(days), bound, np.log(most), log_listed)
        return Times(durations, rows.log_mean.to_numpy(float), rows.log_sd.to_numpy(float))

    def closures(self, record: Ints, link: Ints, seed: int) -> Closures:
        """Return a failure mode for each pair of a position in `rows` and a link."""
        used, time = np.unique(record, return_inverse=True)
        rows = self.rows.iloc[used]
        lasts = np.isinf(rows.end.to_numpy(float))
        log_mean = np.where(lasts, rows.log_mean, np.log(rows.end.clip(lower=_MINUTE_DAYS)))
        key = draws.keys(seed, "known closure", rows.closure_id)[time]
        found = Closures.certain(link, key, time, log_mean, np.where(lasts, rows.log_sd, 0.0))
        cause = rows.detailed_cause.where(rows.cause == "shaking").fillna(rows.cause)
        return replace(
            found.marked(cause=pd.Index(CAUSE_NAMES).get_indexer(cause)[time]),
            paced=1.0 * (lasts & rows.paced.to_numpy(bool)),
            start_days=lasts * rows.start.to_numpy(float),
            least_days=lasts * (rows.seen - rows.start).to_numpy(float),
        )


def _reported(settings: RoadRecovery, step: Step, model: ClosureModel) -> Reported:
    name = str(settings.known)
    struck, zone = struck_at(settings.shaking, step, name), step.study["time_zone"]
    reported = Reported.of(step, name, model, settings.maps, struck, settings.vanished)
    if settings.known_at:
        day = (parse_time(settings.known_at, zone) - struck) / _DAY
        if day < 0:
            message = f"it is {-24 * day:,.3g} hours before the earthquake."
            raise InputError(step.problem(("known_at",), message))
        reported = reported.until(day)
    rows = reported.rows
    said = Label(
        "closures_known",
        "{count} had been reported by day {day:.3g}, and {ended:,} of them had ended. 'known_at' "
        "sets that day.",
        count=how_many(len(rows), "closure"),
        day=reported.day,
        ended=(rows.end <= reported.day).sum(),
    )
    step.note("assumption", "closures_known", said, len(rows))
    if count := int(rows.earlier.sum()):
        said = Label(
            "closed_already",
            "{count} began before the earthquake, and may last far longer than the closure model "
            "says. Give their ends as reopened_at.",
            count=how_many(count, "closure"),
        )
        step.note("warning", "closed_already", said, count, caveat="assumed")
    if count := int((np.isinf(rows.end) & (rows.seen < reported.day)).sum()):
        said = Label(
            "reports_vanished",
            "{count} dropped off the list with no end, and may or may not have ended since. "
            "'vanished' sets this.",
            count=how_many(count, "record"),
        )
        step.note("warning", "records_vanished", said, count)
    return reported


def refuse_untimed(rows: pd.DataFrame, model: ClosureModel, path: str) -> None:
    known = model.duration.road_class.unique()
    raise_if_any(
        [
            Problem(
                path,
                list_of(own.listed_in, 3),
                f"the closure model has no durations by {cause} for road_class '{typed}'."
                f"{suggest(typed, known)} It has {list_of(known)}; "
                "'values' can map a class to one.",
            )
            for (typed, cause), own in rows.groupby(["road_class", "cause"])
        ]
    )


def _times(
    step: Step, model: ClosureModel, maps: dict[str, str | None], rows: pd.DataFrame, path: str
) -> pd.DataFrame:
    """Return each record's lognormal time, by its class, its cause and the level at its place.

    They are missing for a class that the model lacks, which matters only on the study's roads.
    """
    found = pd.DataFrame({"log_mean": np.nan, "log_sd": np.nan, "on_map": True}, rows.index)
    classes = Known(step, ROAD_CLASS, model.duration.road_class, "the closure model")
    groups = ["road_class", "cause", rows.detailed_cause.fillna("")]
    for (typed, cause, detailed), own in rows.groupby(groups):
        durations = model.durations(cause, classes.name(typed, path), detailed)
        if durations.empty:
            continue
        lon, lat = own.lon.to_numpy(), own.lat.to_numpy()
        level: Floats = np.zeros(len(own))
        if (name := maps[cause]) and cause == "shaking":
            (_, level, _), found.loc[own.index, "on_map"] = intensity_at(step, name, lon, lat)
        elif name:
            mapped = load_map(step.muted(), name, LEVEL[cause])
            level = mapped.values_of(mapped.cells.containing(lon, lat))
        band = durations.iloc[CAUSES[cause].band(level)]
        found.loc[own.index, ["log_mean", "log_sd"]] = band[["log_mean", "log_sd"]].to_numpy(float)
    return found.assign(paced=(rows.cause == "shaking") & ~rows.earlier & found.log_sd.notna())


def has_happened(settings: RoadRecovery, step: Step) -> bool:
    return bool(settings.known) or is_real(step, settings.shaking)


def day_struck(settings: RoadRecovery, step: Step) -> date | None:
    """Return the date of the one earthquake that is forecast, if it has one."""
    if not (shaking := settings.shaking):
        return None
    known = settings.known
    when = struck_at(shaking, step, known) if known else occurred_at(step, shaking)
    return when.date() if when else None


def _deviations(settings: RoadRecovery, step: Step) -> tuple[float, float, list[str]]:
    """Return those of the rate and the days unless they are given, and their earthquakes.

    A model of several earthquakes always brings its own, which its durations leave out.
    """
    rate, days, others = 0.0, 0.0, list[str]()
    if settings.between_earthquakes or has_happened(settings, step):
        rate, days, others = deviations(day_struck(settings, step))
    log_sd, names = {"rate": rate, "days": days}, dict.fromkeys(["rate", "days"], others)
    if model := settings.closure_model:
        for own in step.table(model, CLOSURE_SCATTER).itertuples():
            if own.earthquakes >= ENOUGH_EARTHQUAKES or own.log_sd >= log_sd[own.quantity]:
                log_sd[own.quantity] = min(own.log_sd, MOST_LOG_SD[own.quantity])
                names[own.quantity] = step.table(model, CLOSURE_EARTHQUAKES).earthquake.tolist()
    shown = [phrase(name) if name in others else name for name in names["rate"] + names["days"]]
    return log_sd["rate"], log_sd["days"], list(dict.fromkeys(shown))


def prior_terms(settings: RoadRecovery, step: Step) -> EventTerms:
    asked = settings.between_earthquakes or BetweenEarthquakes()
    rate, days, others = _deviations(settings, step)
    source = Label(
        "deviations_rough",
        " Those not given rest on {earthquakes} alone, and so are rough.",
        earthquakes=list_of(others),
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
    return EventTerms(rate, days, step.study["seed"])


@dataclass(frozen=True)
class KnownClosures:
    reported: Reported
    on_links: pd.DataFrame  # a row for each record and link that it closed, or that it found open

    @property
    def end_together(self) -> bool:
        """Whether any closure that still lasts covers several links."""
        return bool(self.on_links.record[np.isinf(self.on_links.end)].duplicated().any())

    def elsewhere(self, closures: Closures) -> Closures:
        """Return the closures on the links that no record tells of."""
        return closures.take(~np.isin(closures.modes.link, self.on_links.link))

    def closures(self, seed: int) -> Closures:
        # A record that ends as it begins is of a road that was looked at, and open.
        pairs = self.on_links.query("end > start")
        return self.reported.closures(pairs.record.to_numpy(), pairs.link.to_numpy(), seed)


def read_known(
    settings: RoadRecovery, step: Step, model: ClosureModel, links: pd.DataFrame
) -> KnownClosures | None:
    if not settings.known:
        return None
    reported = _reported(settings, step, model)
    rows = reported.rows.reset_index(drop=True)
    closures, pairs = closures_on(step, links, rows, settings.known_within_m)
    known = KnownClosures(reported, pairs.join(rows[["start", "end", "paced"]], on="record"))
    untimed = rows[closures.found & rows.log_sd.isna() & np.isinf(rows.end)]
    refuse_untimed(untimed, model, step.path_of(settings.known))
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
    if known.end_together:
        message = (
            "A known closure that is drawn along several links closes them all, until one day. "
            "Rankings take its links as reopening apart."
        )
        step.note("assumption", "known_lines", message)
    return known


def narrowed(
    step: Step, prior: EventTerms, known: KnownClosures, dry: list[Closures], share: float | None
) -> EventTerms:
    """Update the between-event terms by the records, which hold that `share` of all closures.

    `dry` has the closure model's closures of dry road, and those on failed ground.
    """
    times = known.reported.times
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
    count = known.on_links.query("paced and end > start").record.nunique()
    of_roads, of_ground = dry
    squares, square = np.unique(of_ground.modes.key, return_inverse=True)
    expected = of_roads.expected().sum() + of_ground.chance(square, len(squares)).sum()
    terms = terms.given_count(count, expected, share)
    said = Label(
        "rate_narrowed",
        "With {share:.0%} of closures reported, roads with no record close at {factor:.2g} "
        "times the closure model's rate. Bridges and floods are unchanged.",
        share=share,
        factor=terms.rate,
    )
    step.note("assumption", "rate_narrowed", said, terms.rate)
    return terms
