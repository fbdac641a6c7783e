"""What a page says first after a real earthquake: what to inspect, what is stopped, the cost."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.hazard.maps import SCENARIO_RUPTURE
from ...data_contracts.hazard.readings import BULLETIN
from ...data_contracts.outcomes import ALL, INSPECTIONS, SCENARIO_LOSS, SCENARIO_STOPS
from ...data_contracts.roads.isolation import ISOLATION
from ...models.arrays import Objects
from ...readers.times import parse_time
from ..blocks import Advice, Answer, Block, Columns, Remark, Table, tabulate
from ..charts import COLOURS
from ..maps import middles
from ..view import View
from ..words import Words
from .hazard import cells_of_map
from .outcomes import loss_columns, per_unit_caption
from .roads import if_stopped

_MOST_NAMED, _MOST_LISTED, _MOST_MARKED = 3, 12, 9
_WORTH_A_LOOK, _PROBABLY = 0.001, 0.5
_LAST_DATED_DAY = 3650
_LEAST_MAP_DEG = 0.01
_READINGS = "station_readings"


def cautions(views: list[View], t: Words) -> Iterator[str]:
    for view in views:
        for row in view[BULLETIN].itertuples() if view.kind == _READINGS else ():
            if row.drill:
                yield t("This is a drill or a test. No such earthquake has happened.")
            if row.action == "cancelled":
                phrase = (
                    "{agency} has withdrawn its report of this earthquake. Disregard all earlier "
                    "figures for it."
                )
                yield t(phrase, agency=t.term(row.agency))
    if real_earthquakes(views):
        yield t(
            "This is an estimate for setting priorities. It never clears a structure for use: "
            "only an inspection can."
        )


def real_earthquakes(views: list[View]) -> dict[str, list[View]]:
    """Return the analyses of each real earthquake, by the name of its map."""
    found: dict[str, list[View]] = {}
    inspected = set(views[0].tables.filled.get(INSPECTIONS, ()))
    for view in views:
        if view.name in inspected:
            found.setdefault(view.settings["shaking"], []).append(view)
        elif view.kind == "portfolio" and view.settings["losses"][0] in inspected:
            found[view.other(view.settings["losses"][0]).settings["shaking"]].append(view)
    return found


def first_things(shaking: View, analyses: list[View]) -> Iterator[Block]:
    t, clock = shaking.words, _Clock.of(shaking)
    yield from _bulletin(shaking, clock)
    seen: list[pd.DataFrame] = []
    for view in analyses:
        rows = view[INSPECTIONS].sort_values("rank")
        listed = rows[["name", "probability"]].round(6).reset_index(drop=True)
        if len(rows) and not any(listed.equals(other) for other in seen):
            seen.append(listed)
            yield from _to_inspect(
                view, shaking, rows, sum(other.kind == view.kind for other in analyses) > 1
            )
    stops = pd.concat(view[SCENARIO_STOPS].assign(analysis=view.name) for view in analyses)
    stops = stops.sort_values(["probability", "p50_days", "p90_days"], ascending=False)
    is_place = (stops.subject_type == "place").to_numpy()
    yield from _stopped(shaking, stops[~is_place], clock, places=False)
    yield from _stopped(shaking, stops[is_place], clock, places=True)
    yield from _cost(t, analyses)
    assessed = [view for view in analyses if view.kind != "portfolio"]
    if not any(view.settings.get("tsunami") for view in assessed):
        yield Answer(
            t(
                "No tsunami is counted, since a map of flooding for another earthquake says "
                "nothing of this one. Go by the official warnings."
            )
        )
    if any(view.kind == "road_recovery" and not _knows_slopes(view) for view in assessed):
        yield Answer(
            t(
                "Roads are taken to close one place at a time. Where landslides or a tsunami close "
                "many together, as on Noto in 2024, more are cut off and for longer."
            )
        )


def _knows_slopes(roads: View) -> bool:
    models = [*(roads.settings.get("ground_failure") or ()), roads.settings.get("closure_model")]
    return any(
        model.kind == "landslide" or (model.kind == "closure" and model.settings.get("terrain"))
        for model in map(roads.other, filter(None, models))
    )


@dataclass(frozen=True)
class _Clock:
    t: Words
    struck: pd.Timestamp | None  # in UTC

    @classmethod
    def of(cls, shaking: View) -> "_Clock":
        zone, stated = shaking.settings["time_zone"], shaking.settings.get("occurred_at")
        found = shaking[SCENARIO_RUPTURE].occurred_at.dropna()
        struck = parse_time(stated, zone) if stated else next(iter(found), None)
        return cls(shaking.words, struck and pd.Timestamp(struck))

    def back_on(self, days: float, today: float) -> str:
        t = self.t
        if days <= today:
            return t("no wait")
        if days > _LAST_DATED_DAY:
            return t("over ten years on")
        day = t("day {day}", day=t.quantity(float(f"{days:.2g}")))
        if self.struck is None:
            return day
        return t("{date} ({day})", date=t.date(self.struck + pd.Timedelta(days=days)), day=day)


def _bulletin(shaking: View, clock: _Clock) -> Iterator[Block]:
    t = shaking.words
    if clock.struck is not None:
        said = [t("The earthquake struck at {time}.", time=t.time(clock.struck))]
        for name in shaking.settings.get("readings") or ():
            for row in shaking.other(name)[BULLETIN].itertuples():
                phrase = "These figures rest on what {agency} issued at {time}."
                said.append(t(phrase, agency=t.term(row.agency), time=t.time(row.issued_at)))
        yield Answer(" ".join(said))


def _to_inspect(view: View, shaking: View, rows: pd.DataFrame, several: bool) -> Iterator[Block]:
    t = view.words
    subject = t.term(f"assets_of_{view.kind}")
    subject = t("{title} ({unit})", title=subject, unit=view.name) if several else subject
    rows = rows.assign(name=rows["name"].map(t.named), worst=rows.worst.map(t.named, "ignore"))
    unseen = rows[rows.reported.isna()]
    if (first := unseen[unseen.probability >= _WORTH_A_LOOK]).empty:
        phrase = "{subject}: nothing that is still to be inspected has a chance of damage of 0.1%."
        yield Advice(t(phrase, subject=subject))
        first = unseen.head(_MOST_NAMED)
    else:
        named = t.semicolon.join(
            t(
                "{name} ({chance})" if pd.isna(row.cause) else "{name} ({chance}; {cause})",
                name=row.name,
                chance=t.cell(row, "probability", "percent"),
                cause="" if pd.isna(row.cause) else t.term(row.cause).lower(),
            )
            for row in first.head(_MOST_NAMED).itertuples()
        )
        yield Advice(t("{subject}: inspect first {names}.", subject=subject, names=named))
    columns: Columns = {
        "rank": (t("Order"), "count"),
        "name": t("What"),
        "worst": t("Its worst part"),
        "probability": (t("Chance of damage"), "percent"),
        "cause": (t("Likeliest cause"), "term"),
        "felt": t("JMA intensity (10% to 90%)"),
    }

    def table(title: str, some: pd.DataFrame, folded: bool = False) -> Table:
        felt = some.jma_intensity.map("{:.1f}".format, "ignore").astype("str")
        spread = some.p10_intensity.map(" ({:.1f}–".format, "ignore").astype("str")
        spread += some.p90_intensity.map("{:.1f})".format, "ignore").astype("str")
        shown = some.assign(felt=felt + spread.fillna(""))
        return tabulate(t, title, shown, columns, per_unit_caption(view), folded=folded)

    if len(first):
        title = t("What to inspect, in order: {subject}", subject=subject)
        yield replace(
            table(title, first[:_MOST_LISTED]),
            leading=("rank", "name", "probability", "cause", "felt"),
        )
    if len(first) > _MOST_LISTED:
        yield table(t("The rest of that list"), first[_MOST_LISTED:], folded=True)
    if len(told := rows.dropna(subset="reported")):
        known = {"name": t("What"), "reported": (t("Reported"), "term")}
        yield tabulate(t, t("Already reported"), told, known, folded=len(told) > _MOST_LISTED)
    marked = first.dropna(subset="geometry").head(_MOST_MARKED)
    yield from _where(shaking, subject, marked, rows["geometry"].dropna().to_numpy())


def _where(shaking: View, subject: str, marked: pd.DataFrame, every: Objects) -> Iterator[Block]:
    t, top = shaking.words, marked["geometry"].to_numpy()
    if len(top) < 2 or np.ptp(shapely.get_coordinates(top), axis=0).max() < _LEAST_MAP_DEG:
        return
    drawn, spots = shaking.map(top), middles(top)
    if not shaking.is_fields:
        drawn.shade(*cells_of_map(shaking, "jma_intensity"), "jma_intensity")
    if (is_line := shapely.length(top) > 0).any():
        drawn.lines(every[shapely.length(every) > 0], "#555555", 0.5)
        drawn.lines(top[is_line], COLOURS[0], 2.5, t("To be inspected, in this order"))
    drawn.label(spots, list(marked["rank"].astype(str)), [COLOURS[0]] * len(top))
    numbers = tabulate(t, "", marked, {"rank": (t("Order"), "count"), "name": t("What")})
    title = t("Where to go first: {subject}", subject=subject)
    yield drawn.chart(title, numbers, t.term("jma_intensity"))


def _stopped(shaking: View, rows: pd.DataFrame, clock: _Clock, places: bool) -> Iterator[Block]:
    if rows.empty:
        return
    t, likeliest = shaking.words, rows.iloc[0]
    rows = rows.drop_duplicates(["subject_type", "subject", "probability", "p90_days"])
    rows = rows.assign(
        subject=rows.subject.map(t.term),
        analysis=rows.analysis.where(rows.subject.duplicated(keep=False)),
        subject_type=None if places else rows.subject_type,
        **{
            f"p{level}": list(map(clock.back_on, rows[f"p{level}_days"], rows.day))
            for level in (10, 50, 90)
        },
    )
    likely = rows[rows.probability >= _PROBABLY].drop_duplicates("subject")
    named: str = t.semicolon.join(
        t(
            "{name} ({chance}), until about {median}, and nine times in ten no later than {late}",
            name=row.subject,
            chance=t.cell(row, "probability", "percent"),
            median=row.p50,
            late=row.p90,
        )
        for row in likely.head(_MOST_NAMED).itertuples()
    )
    if len(likely) > _MOST_NAMED:
        named = t("{names}; and {count:,} more", names=named, count=len(likely) - _MOST_NAMED)
    if len(likely):
        phrase = "Probably cut off: {names}." if places else "Probably stopped: {names}."
        yield Answer(t(phrase, names=named))
    else:
        phrase = (
            "No place is probably cut off. The likeliest is {name} ({chance})."
            if places
            else "Nothing is probably stopped. The likeliest is {name} ({chance})."
        )
        top = rows.iloc[0]
        text = t(phrase, name=top.subject, chance=t.cell(top, "probability", "percent"))
        if places and not top.day:  # `isolation` is from day 0
            own = shaking.other(likeliest.analysis)[ISOLATION].set_index("site")
            text += if_stopped(t, own.loc[likeliest.subject], "cut_off")
        yield Answer(text)
    columns: Columns = {
        "subject": t("Place") if places else t("What"),
        "subject_type": (t("Kind"), "term"),
        "analysis": t("Analysis"),
        "probability": (
            t("Chance of being cut off") if places else t("Chance of being stopped"),
            "percent",
        ),
        "p10": t("Back by, one time in ten"),
        "p50": t("Back by, as likely as not"),
        "p90": t("Back by, nine times in ten"),
    }
    title = t("Who is cut off, and until when") if places else t("What is stopped, and until when")
    caption = t("A road route is judged at its loosest limit.") * (
        "route" in set(rows.subject_type)
    )
    if day := rows.day.max():
        caption += " " + t(
            "Chances are for day {day}, that of the latest reports.", day=t.quantity(day)
        )
    yield tabulate(t, title, rows[:_MOST_LISTED], columns, caption.strip())
    if len(rest := rows[_MOST_LISTED:].query("probability > 0")):
        yield tabulate(t, t("The rest of that list"), rest, columns, folded=True)


def _cost(t: Words, analyses: list[View]) -> Iterator[Block]:
    rows = pd.concat(
        (own[own.subject == ALL] if (own.subject == ALL).any() else own).assign(
            analysis=view.name, kind=view.kind
        )
        for view in analyses
        for own in [view[SCENARIO_LOSS]]
    )
    if len(rows):
        whole = rows[rows.kind == "portfolio"]
        rows = rows.sort_values("mean_loss", ascending=False)
        for row in (whole if len(whole) else rows.head(_MOST_NAMED)).itertuples():
            yield Answer(
                t(
                    "Likely cost of “{name}”: {mean} on average, and eight times in ten from "
                    "{low} to {high}.",
                    name=row.analysis,
                    mean=t.cell(row, "mean_loss", "money"),
                    low=t.cell(row, "p10_loss", "money"),
                    high=t.cell(row, "p90_loss", "money"),
                )
            )
        columns: Columns = {
            "analysis": t("Analysis"),
            "kind": (t("Kind"), "term"),
            **loss_columns(t),
        }
        yield tabulate(t, t("The likely cost"), rows, columns)
    if unpriced := [view.name for view in analyses if view.name not in set(rows.analysis)]:
        phrase = (
            "No cost is estimated for {names}. Roads need “cost_per_closure”, and a plant "
            "“loss_per_day”."
        )
        yield Remark(t(phrase, names=t.listing(unpriced)))
