"""The messages that are sent to a study's recipients, in its language."""

from collections.abc import Iterator
from datetime import UTC, datetime

from ..data_contracts import audit
from ..engine.study import News
from ..warehouse.history import Recorded
from .headlines import in_unit, title_of
from .words import Words

_CAUTION = "An estimate for setting priorities, which clears no structure for use, is in:"
_BY_HAND = "Look for earthquakes of that time on the agency's own pages."
_CROSSED = "The threshold {name} was crossed."
# By the code that a receiver gets: the `when` that asks for it, its subject, and its first line.
MESSAGES: dict[str, tuple[News, str, str]] = {
    "earthquake_new": ("earthquake", "new earthquake, {study}: {title}", _CAUTION),
    "earthquake_updated": ("earthquake", "updated earthquake, {study}: {title}", _CAUTION),
    "earthquake_withdrawn": (
        "earthquake",
        "withdrawn earthquake, {study}: {title}",
        "The agency has withdrawn it. Its reports now say so:",
    ),
    "earthquake_failed": ("failure", "{study}: earthquake {title} could not be run", ""),
    "run_published": ("threshold", "{study}: run {run} crossed a threshold, and is published", ""),
    "run_held": ("threshold", "{study}: run {run} crossed a threshold, and is held", ""),
    "run_failed": ("failure", "{study}: run {run} failed", ""),
    "refresh_failed": ("failure", "{study}: a refresh failed", ""),
    "feed_down": (
        "failure",
        "{study}: the feed can't be read",
        "No earthquake has been heard of since {since_at}.",
    ),
    "feed_back": ("failure", "{study}: the feed is back", "It had failed since {since_at}."),
    "feed_news_down": ("failure", "{study}: the feed has stopped changing", _BY_HAND),
    "feed_news_back": ("failure", "{study}: the feed is changing again", ""),
    "long_feed_down": (
        "failure",
        "{study}: the longer feed can't be read",
        "Until it can, earthquakes during an outage will be missed.",
    ),
    "long_feed_back": ("failure", "{study}: the longer feed is back", ""),
    "feed_gap_open": (
        "failure",
        "{study}: the feed's gap from {from_at} to {to_at} is still not covered",
        _BY_HAND,
    ),
    "feed_gap_covered": (
        "failure",
        "{study}: the feed's gap from {from_at} to {to_at} is now covered",
        "",
    ),
    "feed_gap_lost": (
        "failure",
        "{study}: earthquakes from {from_at} to {to_at} may have been missed",
        _BY_HAND,
    ),
    "bulletin_failed": (
        "failure",
        "{study}: a bulletin can't be read",
        "It was listed at {since_at}, and may be of an earthquake near the assets.",
    ),
    "follower_down": (
        "failure",
        "{study}: earthquakes are not being run",
        "The follower will be started again. Scheduled refreshes go on.",
    ),
    "follower_back": ("failure", "{study}: earthquakes are being run again", ""),
    "study_down": (
        "failure",
        "{study}: the study is not ready for an earthquake",
        "Earthquakes are run with its last sound version, if it has had one.",
    ),
    "study_back": ("failure", "{study}: the study is ready for an earthquake again", ""),
    "stopped": (
        "failure",
        "{study}: quakeline {command} has stopped",
        "Nothing more will be told until it is started again.",
    ),
    "killed": (
        "failure",
        "{study}: quakeline {command} ended without warning",
        "It was last seen at {seen_at}.",
    ),
    "restarted": ("failure", "{study}: quakeline {command} is running again", ""),
}
_MOST_LINES = 20


def worded(t: Words, code: str, lines: list[str], **values: object) -> tuple[str, str]:
    """Return a message's subject and body. A value named `*_at` is a time, in seconds."""
    for name, value in values.items():
        if name.endswith("_at") and isinstance(value, int | float):
            values[name] = t.time(datetime.fromtimestamp(value, UTC))
    subject, first = (t(phrase, **values) for phrase in MESSAGES[code][1:])
    if isinstance(felt := values.get("felt"), float):
        near = t("The JMA intensity near the assets was about {value}.", value=f"{felt:.1f}")
        first = f"{near}\n{first}"
    if (rest := len(lines) - _MOST_LINES) > 0:
        lines = [*lines[:_MOST_LINES], t("and {count:,} more", count=rest)]
    return subject, "\n".join(filter(None, [first, *lines]))


def crossing_lines(run: Recorded, t: Words) -> Iterator[str]:
    old = run.baseline()
    figures = {
        (row["name"], row["subject"], row["figure"]): row
        for row in (*(old.headlines if old else ()), *run.headlines)
    }
    for row in run.rows(audit.CROSSINGS):
        figure = figures.get((row["name"], row["subject"], row["figure"]))
        if t.language == "en":  # as it was recorded
            yield f"{row['threshold']}: {row['message']}."
        elif figure:
            before, after = (in_unit(t, row[k], figure["unit"]) or "―" for k in ("before", "after"))
            moved = f"{title_of(t, figure)}: {before} → {after}"
            yield t(_CROSSED, name=row["threshold"]) + moved
        else:
            yield t("{file} of {step} may be cut short.", file=row["subject"], step=row["name"])
