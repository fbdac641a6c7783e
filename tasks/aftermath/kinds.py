"""Settings and tables of the kinds that score a forecast."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ...data_contracts import scores
from ...steps.datasets import LayerDataset, PlainDataset
from ...steps.kind import Kind
from ...steps.settings import Key, Names, Positive, Settings, Several
from ..rail.kinds import LineLoss
from ..roads.kinds import RoadRecovery, Vanished
from .options import FORECASTS
from .options import Feed as Feed


class ClosureCounts(PlainDataset):
    """How many places were closed on some days after one earthquake."""

    CONTRACT = scores.CLOSURE_COUNTS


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
        if not (self.counts or self.records or self.damaged):
            raise ValueError("it needs 'counts', 'records' or 'damaged'")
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
