"""The study of one real earthquake, made from a standing study that follows a feed."""

import glob
import re
from collections.abc import Mapping
from copy import deepcopy
from pathlib import PurePath
from typing import Any
from zoneinfo import ZoneInfo

from ...readers.bulletins import Bulletin
from ...steps.kind import SECTIONS
from ...steps.settings import Settings
from .kinds import FORECASTS, Feed

BULLETINS = "bulletins"
Steps = dict[str, dict[str, Any]]
# They are of other earthquakes, as a map of a tsunami is, or of what to spend before one.
_NOT_NOW = (
    *("sources", "ground", "hazard", "motion_beta", "tsunami", "variability", "scenarios"),
    *("known", "known_at", "reported_share", "annual", "mw", "description"),
    *("retrofits", "budgets", "measures", "target", "plans", "compare", "horizon_years"),
)


class EventStudy:
    """Writes the study of each real earthquake.

    `content` is the standing study as written, and `home` leads from an earthquake's folder to its
    own. `copies` are the paths from there of the datasets that it downloads.
    """

    def __init__(
        self,
        content: Mapping[str, Any],
        settings: Mapping[str, Settings],
        feed: Feed,
        home: str,
        copies: Mapping[str, str],
    ) -> None:
        self._content, self._settings, self._feed = content, settings, feed
        self._home, self._copies = home, copies
        self._written: Steps = {
            name: body for part in SECTIONS for name, body in (content.get(part) or {}).items()
        }
        self.readings, self.shaking = self._unused("readings"), self._unused("observed")
        self._analyses: Steps = {}
        self._twins: dict[str, str] = {}
        self._needed = {name for name in (feed.ground, feed.stations) if name}
        self._needed |= {n for n, body in self._written.items() if body["kind"] == "base_map"}
        self.read_by_analyses: set[str] = set()
        for name in feed.followed({name: body["kind"] for name, body in self._written.items()}):
            self._take(name)

    @property
    def downloads(self) -> list[str]:
        return sorted(name for name in self._needed if self._written[name].get("url"))

    def prepared(self) -> dict[str, Any]:
        """Return the steps that no earthquake changes."""
        header = {key: self._content[key] for key in _KEPT if key in self._content}
        study: dict[str, Any] = {"name": self._content.get("name"), **header}
        for part in SECTIONS:
            own = (name for name in self._content.get(part) or {} if name in self._needed)
            study[part] = {name: self._moved(name) for name in own}
        return study

    def rehearsal(self, lon: float, lat: float) -> dict[str, Any]:
        rupture = {"mw": 6.5, "type": "crustal", "lon": lon, "lat": lat, "depth_km": 15}
        made_up = {"rupture": rupture, "variability": {}, "occurred_at": "2000-01-01"}
        return self._with("models", {"kind": "scenario", "ground": self._feed.ground, **made_up})

    def of(self, bulletin: Bulletin, shakemap: str | None, title: str) -> dict[str, Any]:
        """Return a bulletin's study. `shakemap` is a folder. A cancelled one has only bulletins."""
        title = ": ".join(filter(None, [self._content.get("name"), title]))
        readings: dict[str, Any] = {"kind": "station_readings", "path": BULLETINS}
        readings |= {"earthquake": bulletin.earthquake_id, **_AT_ONCE}
        if bulletin.action == "cancelled":
            return {"name": title, "datasets": {self.readings: readings}}
        if shakemap:
            when = f"{bulletin.occurred_at:%Y-%m-%d %H:%M:%S} UTC"
            grid = {"kind": "hazard_map", "path": shakemap, "occurred_at": when, **_AT_ONCE}
            if bulletin.magnitude is not None:  # for liquefaction
                grid["mw"] = bulletin.magnitude
            study = self._with("datasets", grid)
            for body in study["analyses"].values():
                if body["kind"] in FORECASTS:  # a map ends where the shaking is slight
                    body |= {"outside_map": "nearest", "nearest_within_km": 20_000}
                if body["kind"] == "sewer":  # which leads back to the bedrock
                    body["ground"] = self._feed.ground
        else:
            scenario = {"kind": "scenario", "ground": self._feed.ground, "readings": self.readings}
            study = self._with("models", scenario)
        readings |= {"stations": self._feed.stations} if self._feed.stations else {}
        study["datasets"][self.readings] = readings
        return study | {"name": title}

    def title(self, bulletin: Bulletin, zone: str) -> str:
        """Name the earthquake by its time, region and magnitude, or else by its id."""
        what = bulletin.earthquake_id
        if bulletin.occurred_at:
            when = bulletin.occurred_at.replace(tzinfo=ZoneInfo("UTC")).astimezone(ZoneInfo(zone))
            size = f"M{bulletin.magnitude:.1f}" if bulletin.magnitude is not None else ""
            what = " ".join(filter(None, [f"{when:%Y-%m-%d %H:%M}", bulletin.region, size]))
        return what

    def _with(self, part: str, shaking: dict[str, Any]) -> dict[str, Any]:
        study = self.prepared()
        study[part][self.shaking] = shaking
        study["analyses"] |= deepcopy(self._analyses)
        return study

    def _unused(self, name: str) -> str:
        return self._unused(f"{name}_now") if name in self._written else name

    def _take(self, name: str) -> str:
        """Add an analysis and return its new name. Any that differed only in hazard are one."""
        if name in self._twins:
            return self._twins[name]
        body = {k: deepcopy(v) for k, v in self._written[name].items() if k not in _NOT_NOW}
        if body["kind"] == "portfolio":
            losses = {old: self._take(old) for old in self._settings[name].model_dump()["losses"]}
            body["losses"] = sorted(set(losses.values()))
            body.pop("part", None)
        else:
            body["shaking"] = self.shaking
        if body["kind"] == "downtime":
            body["map_only"] = True
            (body.get("simulation") or {}).pop("shaking_sigma_log10", None)
            for leaf in (body.get("routes") or {}).values():
                leaf["analysis"] = self._take(leaf["analysis"])
        body = {k: v for k, v in body.items() if v is not None} | self._feed.set.get(name, {})
        alike = (n for n, other in self._analyses.items() if _same(body, other))
        self._twins[name] = next(alike, name)
        if self._twins[name] == name:
            self._analyses[name] = body
            for other in self._named(name, body):
                self.read_by_analyses.add(other)
                self._need(other)
        return self._twins[name]

    def _named(self, name: str, body: dict[str, Any]) -> list[str]:
        if body["kind"] == "portfolio":
            return []
        own = (found for found in self._settings[name].references() if found.key[0] in body)
        given = self._feed.set.get(name, {}).values()
        added = (each for v in given for each in (v if isinstance(v, list) else [v]))
        kept = [found.name for found in own if found.key[0] not in ("shaking", "routes")]
        return kept + [
            other for other in added if isinstance(other, str) and other in self._written
        ]

    def _need(self, name: str) -> None:
        self._needed.add(name)
        for found in self._settings[name].references():
            self._need(found.name)

    def _moved(self, name: str) -> dict[str, Any]:
        body = deepcopy(self._written[name])
        if name in self._copies:
            body = {k: v for k, v in body.items() if k not in ("url", "credentials", "marker")}
            return body | {"path": self._copies[name], **_AT_ONCE}
        if path := body.get("path"):
            if not (PurePath(path).is_absolute() or re.match(r"~|[A-Za-z]:", path)):
                home = glob.escape(self._home) if glob.has_magic(path) else self._home
                body["path"] = f"{home}/{path}"
            body |= _AT_ONCE
        return body


_KEPT = "currency", "seed", "time_zone"
# Nobody is there to accept a held run, and minutes matter.
_AT_ONCE = {"settle_s": 0, "max_shrinkage": 1}


def _same(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return one | {"samples": None} == other | {"samples": None}
