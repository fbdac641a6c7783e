"""Settings and tables of the railway kinds."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from ...data_contracts.outcomes import DAMAGE_TABLES, LOSS_TABLES
from ...data_contracts.rail import line_loss
from ...data_contracts.rail.stations import STATIONS, STRUCTURES
from ...data_contracts.rail.track import (
    AGGREGATE_LOSS_FUNCTION,
    DAMAGE_STATES,
    DAMAGE_STATES_BY_CAUSE,
    LINES,
    STRUCTURE_LOSS_FUNCTIONS,
    STRUCTURE_SHARES,
    STRUCTURE_STATES,
    STRUCTURE_STATISTICS,
)
from ...data_contracts.works import PROGRAMME_SCENARIOS, RETROFIT_TABLES
from ...steps.datasets import Dataset, LayerDataset
from ...steps.kind import Kind
from ...steps.settings import (
    Fraction,
    Key,
    Money,
    Names,
    NotNegative,
    OneOrEach,
    Positive,
    Settings,
    Several,
    Whole,
)
from ..hazard.options import DAMAGE_CORRELATION, ONE_EARTHQUAKE, Confidences, Samples, Shaken
from ..works.options import Retrofitted


class Lines(LayerDataset):
    """A GIS layer of track, or a GTFS feed. Features with the same `line` are one line."""


class Stations(LayerDataset):
    """A table of stations in order, a GIS layer of them, or a GTFS feed."""


class Structures(Dataset):
    """A register of each line's viaducts, tunnels and so on, by kilometre post."""


class StructureStatistics(Dataset):
    """How much of each line is tunnel, bridge and viaduct."""


class DamageStates(Dataset):
    """Each structure's lognormal fragility curves, and the loss in each state."""


class AggregateLoss(Settings):
    """Loss per metre of track as a function of surface PGV (Omine et al. 2011)."""

    damage_states: Annotated[str, Names("damage_states")] = Field(
        description="A `damage_states` dataset"
    )
    statistics: Annotated[str | None, Names("structure_statistics")] = Field(
        None, description="A `structure_statistics` dataset, unless all track has its `structure`"
    )
    fragility: Annotated[str | None, Names("fragility", "fragility_curves")] = Field(
        None,
        description="A `fragility` model or `fragility_curves` dataset, whose curves replace those "
        "of the structures that it has",
    )
    shares: Literal["by_segment", "pooled"] = Field(
        "by_segment",
        description="`by_segment` takes a stretch's own `structure` where it has one, and the "
        "pooled shares elsewhere; `pooled` takes them everywhere",
    )


Crews = Annotated[Whole, Field(ge=1, le=10_000)]


class LineLoss(Retrofitted, Shaken):
    """Each line's loss and days stopped, in one earthquake or a year, and what to strengthen."""

    lines: Annotated[str, Names("lines")] = Field(description="A `lines` dataset")
    loss_model: Annotated[str, Names("aggregate_loss")] = Field(
        description="An `aggregate_loss` model"
    )
    stations: Annotated[str | None, Names("stations")] = Field(
        None, description="A `stations` dataset, which gives lines their stretches and kilometres"
    )
    station_within_m: Positive = Field(300, description="How far a station may be from its track")
    first_station: Several[str] | None = Field(
        None,
        description="The end at which a line's kilometres start, or any station of a loop; one for "
        "each line. Unset, it is the end that comes first in the file",
    )
    structures: Annotated[str | None, Names("structures")] = Field(
        None,
        description="A `structures` dataset. It overrules the track's own `structure` and length",
    )
    samples: Samples = 500
    damage_correlation: Fraction | None = Field(
        None, description=f"{DAMAGE_CORRELATION}. Unset, loss is its mean at each draw's shaking"
    )
    fares_per_day: OneOrEach[Money] | None = Field(
        None, description="Of each line: one amount, or one by the name of each"
    )
    through_share: Fraction = Field(
        0,
        description="The share of fares that is lost while any of the line is stopped. The rest "
        "go by the length that is",
    )
    crews: OneOrEach[Crews] | None = Field(
        None, description="Crews that all the lines share, or each line's own by its name"
    )
    crew_order: Literal["longest_first", "shortest_first", "along_line"] = Field(
        "longest_first",
        description="Of jobs: `longest_first`, `shortest_first`, or `along_line` from its start",
    )
    inspection_days: dict[Annotated[float, Field(ge=2, le=7.5)], NotNegative] = Field(
        {},
        description="A JMA instrumental intensity (4.5 is 5−): the days for which a stretch that "
        "feels it is inspected, before any repair",
    )
    scenarios: Annotated[Several[str] | None, ONE_EARTHQUAKE] = Field(
        None,
        description="Earthquakes to try programmes on, named as in `shaking`. "
        "A `scenario` takes this step's `variability`",
    )
    confidence: Confidences = Field([0.99])
    return_periods_years: Several[Annotated[float, Field(ge=1, le=1e6)]] = Field(
        [100.0, 200.0, 475.0, 1000.0, 2000.0], description="Of `results.segment_hazard`"
    )
    segment_length_m: float = Field(
        100.0, ge=10, le=5000, description="The longest a segment may be"
    )
    screening: bool = Field(
        True, description="Leave out of sampling the ruptures that can't matter"
    )

    def conflicts(self, others: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
        yield from super().conflicts(others)
        for key in ("structures", "first_station"):
            if getattr(self, key) and not self.stations:
                yield (key,), "it needs 'stations', from which kilometres are counted."
        if self.scenarios and not self.budgets:
            yield ("scenarios",), "they try programmes, which need 'budgets'. Is it 'shaking'?"
        if self.through_share and self.fares_per_day is None:
            yield ("through_share",), "it needs 'fares_per_day'."
        days = [days for _, days in sorted(self.inspection_days.items())]
        if days != sorted(days):
            yield ("inspection_days",), "stronger shaking can't take fewer days."
        if self.structures and getattr(others.get(self.loss_model), "shares", "") == "pooled":
            yield ("structures",), f"'{self.loss_model}' has 'shares: pooled', and would ignore it."


KINDS = (
    Kind("lines", "datasets", Lines, "tasks.rail.lines", (LINES,)),
    Kind("stations", "datasets", Stations, "tasks.rail.stations", (STATIONS,)),
    Kind("structures", "datasets", Structures, "tasks.rail.structures", (STRUCTURES,)),
    Kind(
        "structure_statistics",
        "datasets",
        StructureStatistics,
        "tasks.rail.structure_statistics",
        (STRUCTURE_STATISTICS,),
    ),
    Kind(
        "damage_states",
        "datasets",
        DamageStates,
        "tasks.rail.damage_states",
        (DAMAGE_STATES, DAMAGE_STATES_BY_CAUSE),
    ),
    Kind(
        "aggregate_loss",
        "models",
        AggregateLoss,
        "tasks.rail.aggregate_loss",
        (STRUCTURE_SHARES, STRUCTURE_STATES, STRUCTURE_LOSS_FUNCTIONS, AGGREGATE_LOSS_FUNCTION),
    ),
    Kind(
        "line_loss",
        "analyses",
        LineLoss,
        "tasks.rail.line_loss",
        (
            *line_loss.TABLES,
            *LOSS_TABLES,
            *DAMAGE_TABLES,
            *line_loss.SUSPENSION_TABLES,
            *RETROFIT_TABLES,
            PROGRAMME_SCENARIOS,
        ),
        uses=("seed",),
    ),
)
