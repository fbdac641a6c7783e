"""Settings for following a feed, and the kinds that score a forecast."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, model_validator

from ...data_contracts import scores
from ...readers.units import intensity_class
from ...steps.datasets import LayerDataset, PlainDataset
from ...steps.kind import Kind
from ...steps.settings import Key, Names, Options, Positive, Settings, Several
from ..rail.kinds import LineLoss
from ..roads.kinds import RoadRecovery, Vanished

FORECASTS = "road_recovery", "line_loss", "derailment", "viaduct", "sewer", "downtime"
_LEAST_INTERVAL_S = 10


def _intensity(value: Any) -> Any:
    """A class such as 5- stands for its lower end."""
    text = str(value)
    found = None if text.replace(".", "").isdigit() else intensity_class(text)
    return found[0] - found[1] / 2 if found else value


class Feed(Options):
    url: str | None = Field(None, description="JMA's Atom feed, or a GeoJSON summary of the USGS's")
    path: str | None = Field(
        None, min_length=1, description="In its place: such a file, or a folder of telegrams"
    )
    ground: Annotated[str, Names("site_amplification")] = Field(
        description="A `site_amplification` dataset that covers the assets"
    )
    stations: Annotated[str | None, Names("station_list")] = Field(
        None, description="A `station_list` dataset, which JMA's XML needs"
    )
    least_intensity: Annotated[float, BeforeValidator(_intensity)] = Field(
        4.5,
        ge=0,
        le=7.5,
        description="An earthquake is run if it reaches this near the assets",
        json_schema_extra={"x-or-class": True},
    )
    within_km: Positive = Field(30, description="How near an asset a station must be for that")
    analyses: Annotated[Several[str] | None, Names(*FORECASTS, "portfolio")] = Field(
        None, description="Those to run on each earthquake; else all that can be"
    )
    set: dict[str, dict[str, Any]] = Field(
        {}, description="An analysis: settings that it has only on those earthquakes"
    )
    languages: Several[Literal["en", "ja"]] = Field(["en", "ja"], description="Of the reports")
    every_s: float = Field(
        15, ge=0.1, le=86_400, description="Between polls; 10 or more for another machine"
    )
    catch_up_url: str | None = Field(
        None, description="A longer feed, from which the gap of an outage is filled"
    )
    alert_after_s: float = Field(
        300, ge=0, description="How long the feed or a bulletin is unreadable before that is told"
    )
    hosts: list[str] = Field(
        [], description="Others than the feed's own that its links may lead to"
    )

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if (self.url is None) == (self.path is None):
            raise ValueError("a feed needs either 'url' or 'path'")
        for address in map(urlsplit, filter(None, (self.url, self.catch_up_url))):
            if address.scheme not in ("http", "https"):
                raise ValueError("a feed's address must begin with http:// or https://")
            is_local = address.hostname in ("localhost", "127.0.0.1", "::1")
            if self.every_s < _LEAST_INTERVAL_S and not is_local:
                raise ValueError(f"'every_s' must be {_LEAST_INTERVAL_S} or more, to be polite")
        return self

    def followed(self, kinds: Mapping[str, str]) -> list[str]:
        """Return the analyses that the feed runs, given the kind of each step."""
        return self.analyses or [
            n for n, kind in kinds.items() if kind in (*FORECASTS, "portfolio")
        ]

    def conflicts(self, kinds: Mapping[str, str]) -> Iterator[tuple[Key, str]]:
        if not self.followed(kinds):
            yield (), f"it needs an analysis to run, of kind {', '.join(FORECASTS)}."
        for name in self.set:
            if name not in self.followed(kinds):
                yield ("set", name), "it is not among the analyses that the feed runs."


class ClosureCounts(PlainDataset):
    """How many places were closed on some days after one earthquake."""

    CONTRACT = scores.CLOSURE_COUNTS


class IsolationCounts(PlainDataset):
    """How many people were cut off on some days after one earthquake."""

    CONTRACT = scores.ISOLATION_COUNTS


class DamagedPlaces(PlainDataset, LayerDataset):
    """Where one earthquake did damage, as a table or a layer of points."""

    CONTRACT = scores.DAMAGED_PLACES


class Score(Settings):
    """A forecast of one earthquake, beside what happened."""

    forecast: Annotated[str, Names(*FORECASTS)] = Field(description="An analysis with `shaking`")
    counts: Annotated[str | None, Names("closure_counts")] = Field(
        None, description="A `closure_counts` dataset, for roads or lines"
    )
    road_classes: Several[str] | None = Field(
        None, description="Those that `counts` are of; else all"
    )
    cut_off: Annotated[str | None, Names("isolation_counts")] = Field(
        None, description="An `isolation_counts` dataset, for roads whose places have a population"
    )
    records: Annotated[str | None, Names("closure_records")] = Field(
        None, description="A `closure_records` dataset, for the pace at which roads reopened"
    )
    days: Several[Positive] = Field(
        [1.0, 3.0, 7.0, 14.0, 21.0, 30.0], description="Those at which `records` are scored"
    )
    vanished: Vanished = "censored"
    damaged: Annotated[str | None, Names("damaged_places", "closure_records")] = Field(
        None, description="A `damaged_places` or `closure_records` dataset, for the ranking"
    )
    within_m: Positive = Field(500, description="How far a damaged place may be from its asset")

    @model_validator(mode="after")
    def _has_evidence(self) -> Self:
        if not (self.counts or self.cut_off or self.records or self.damaged):
            raise ValueError("it needs 'counts', 'cut_off', 'records' or 'damaged'")
        if self.road_classes and not self.counts:
            raise ValueError("'road_classes' needs 'counts'")
        return self

    def conflicts(self, others: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
        forecast = others[self.forecast]
        roads = isinstance(forecast, RoadRecovery)
        if not forecast.shaking:
            yield ("forecast",), f"'{self.forecast}' must be of one earthquake, with 'shaking'."
        if self.counts and not (roads or isinstance(forecast, LineLoss)):
            yield ("counts",), "they are of roads or lines. Others are scored by 'damaged'."
        for key in ("records", "road_classes"):
            if getattr(self, key) and not roads:
                yield (key,), f"they are of roads, which '{self.forecast}' is not."
        if self.cut_off and not (roads and forecast.places):
            yield ("cut_off",), f"'{self.forecast}' must be of roads, with 'places' and 'hubs'."
        if roads and forecast.crews and (self.counts or self.records):
            yield ("forecast",), "its days are working days. Score a step without 'crews'."


KINDS = (
    Kind(
        "closure_counts",
        "datasets",
        ClosureCounts,
        "ingest.dataset",
        (scores.CLOSURE_COUNTS,),
        uses=("time_zone",),
    ),
    Kind(
        "isolation_counts",
        "datasets",
        IsolationCounts,
        "ingest.dataset",
        (scores.ISOLATION_COUNTS,),
        uses=("time_zone",),
    ),
    Kind("damaged_places", "datasets", DamagedPlaces, "ingest.dataset", (scores.DAMAGED_PLACES,)),
    Kind(
        "score",
        "analyses",
        Score,
        "tasks.aftermath.score",
        scores.TABLES,
        uses=("seed", "time_zone"),
    ),
)
