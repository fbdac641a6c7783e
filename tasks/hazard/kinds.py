"""Settings and tables of the hazard kinds."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ...data_contracts.hazard import maps, readings
from ...data_contracts.hazard.curves import CATALOGUE, HAZARD_CURVES, SITE_HAZARD
from ...data_contracts.hazard.fields import FIELD_EVENTS, FIELD_SITES, FIELDS
from ...data_contracts.hazard.sites import SITES
from ...data_contracts.hazard.sources import (
    CELLS_WITHOUT_DATA,
    EVENTS,
    FAULT_ACTIVITY,
    FAULT_PATCHES,
    PATTERN_EARTHQUAKES,
    RECTANGLE,
    RUPTURES,
    SEISMICITY_GRID,
    SITE_AMPLIFICATION,
    SOURCE_ZONES,
    SOURCES,
)
from ...steps.datasets import Dataset, LayerDataset, MeshDataset, PlainDataset
from ...steps.kind import Kind
from ...steps.settings import Names, NotNegative, Options, Positive, Settings, Several, Time, Whole
from .options import ImportedFields, OnMaps, OptionalGround, VariabilityOptions, on_globe

Magnitude = Annotated[float, Field(ge=5, le=9.5)]


class GridMagnitudes(Options):
    crustal: Magnitude = Field(7.3, description="For crustal zones")
    plate: Magnitude = Field(7.5, description="For interplate and intraplate zones")


class JshisOptions(Options):
    case: Literal["average", "maximum"] = Field(
        "average", description="The activity case to take where the release has both"
    )
    rates: Literal["poisson", "time_dependent"] = Field(
        "poisson",
        description="A fault's rate: one over its mean interval, or −ln(1 − P30)/30",
    )
    without: Several[str] | None = Field(
        None,
        description="Sources to go without, by code, such as `ANNKI`. The report says so. "
        "Unless it is named here, a source that lacks its file is an error",
    )
    rupture_weights: dict[str, dict[str, Annotated[float, Field(ge=0)]]] = Field(
        {},
        description="Source: rupture: relative weight, for alternative ruptures and Nankai's "
        "patterns. Else equal",
    )
    grid_max_magnitude: GridMagnitudes = Field(
        GridMagnitudes(), description="The largest magnitude of a grid zone that has no TYPE4 file"
    )
    zone_max_magnitude: dict[str, Magnitude] = Field(
        {}, description="Zone, such as `LND_CGR5_CRUST_12`: its own largest magnitude"
    )
    magnitude_step: float = Field(
        0.1, ge=0.01, le=1, description="Spacing of Gutenberg-Richter magnitudes"
    )
    grid_shape: Literal["points", "discs"] = Field(
        "points", description="`discs` gives grids of SPTYPE 2 circular faults"
    )
    deep_correction: bool = Field(
        False, description="Correct for the anomalous shaking of deep earthquakes"
    )


class SourceModel(JshisOptions, Dataset):
    """A J-SHIS parameter folder or zip, a plain table of earthquakes, or ShakeMap's ruptures."""


class SiteAmplification(MeshDataset):
    """J-SHIS `Z-` files, or a plain table of amplification by mesh code."""


OccurredAt = Annotated[
    Time | None,
    Field(
        description="When it happened, if it is real. The report then leads with what to inspect"
    ),
]


class HazardMap(LayerDataset, MeshDataset):
    """One earthquake's shaking or flooding: by mesh code, on a grid, as polygons, or a raster."""

    cell_size_deg: tuple[Positive, Positive] | None = Field(
        None, description="Width and height of a grid's cells, where their spacing doesn't show it"
    )
    absent_intensity: float | None = Field(
        None,
        ge=0,
        le=7,
        description="The JMA intensity of a cell that a map by mesh code lacks, in any 80 km "
        "square where it has others. JMA's 250 m estimate lacks those under 3.5",
    )
    mw: float | None = Field(
        None, ge=4, le=10, description="The moment magnitude, which liquefaction needs"
    )
    occurred_at: OccurredAt = None


class BaseMap(LayerDataset):
    """A GIS layer of land, boundaries, rivers or named places, to go beneath the report's maps."""


class GroundMotionFields(ImportedFields, Dataset):
    """Another engine's shaking, event by event: OpenQuake's CSV exports, or a plain table."""

    factor: float = Field(
        1,
        gt=0,
        le=10,
        description="Multiplies the amplitudes, as from the geometric mean of two horizontal "
        "components to the larger. JMA intensity stays as it is",
    )
    mw: float | None = Field(
        None,
        ge=4,
        le=10,
        description="The moment magnitude of events that the files give none, for liquefaction",
    )
    simulated: bool = Field(
        True,
        description="Whether a table's events are a random sample. `false` says that they are all "
        "that can happen, so that figures have no error from their number",
    )
    investigation_time: Positive | None = Field(
        None, description="OpenQuake's, in years, for an event-based run whose files don't state it"
    )
    ses_per_logic_tree_path: Whole | None = Field(
        None, ge=1, description="OpenQuake's number of event sets, for the same"
    )


class StationList(PlainDataset):
    """Where JMA's stations are, which its XML telegrams don't say."""

    CONTRACT = readings.STATION_LIST


class StationReadings(Dataset):
    """What stations felt: a table, or JMA's telegrams VXSE53 as XML or JSON."""

    stations: Annotated[str | None, Names("station_list")] = Field(
        None, description="A `station_list` dataset, for stations that have no place"
    )
    earthquake: str | None = Field(None, description="Its EventID, among telegrams of several")
    drill: bool = Field(False, description="Take only drills and tests, to rehearse with")


class Rupture(Options):
    mw: float = Field(ge=4, le=10, description="Moment magnitude")
    type: Literal["crustal", "interplate", "intraplate"] = Field(
        description="`crustal`, `interplate` or `intraplate`"
    )
    lon: float = Field(description="Of the hypocentre, or the rectangle's centre")
    lat: float = Field(description="Of the same")
    depth_km: float = Field(ge=0, le=800, description="Of the same")
    length_km: Positive | None = Field(None, description="With the next three, makes a rectangle")
    width_km: Positive | None = Field(None, description="Down the dip")
    strike_deg: float | None = Field(None, ge=-360, le=360, description="Clockwise from north")
    dip_deg: float | None = Field(None, ge=0, le=180, description="Down to the right of the strike")

    @model_validator(mode="after")
    def _whole_and_buried(self) -> Self:
        on_globe((self.lon, self.lat))
        if len({getattr(self, name) is None for name in RECTANGLE}) > 1:
            raise ValueError(f"a rectangle needs all of {', '.join(RECTANGLE)}")
        if (
            self.depth_km
            < (self.width_km or 0) / 2 * math.sin(math.radians(self.dip_deg or 0)) - 0.1
        ):
            raise ValueError("the rectangle must stay below ground; depth_km is that of its centre")
        return self


class Scenario(Settings):
    """A map of one earthquake's shaking, by Si and Midorikawa (1999), and by any stations."""

    ground: Annotated[str, Names("site_amplification")] = Field(
        description="A `site_amplification` dataset, whose cells are the map's"
    )
    sources: Annotated[str | None, Names("source_model")] = Field(
        None, description="A `source_model` dataset"
    )
    source: str | None = Field(
        None,
        description="In it, the id or name of a source with one rupture, or a rupture's id. "
        "A dataset of one rupture needs none",
    )
    rupture: Rupture | None = Field(None, description="In place of those two")
    sigmas: float = Field(0, ge=-3, le=3, description="Standard deviations above the median")
    readings: Annotated[Several[str] | None, Names("station_readings")] = Field(
        None,
        description="`station_readings` datasets, to condition the map on. With no other rupture, "
        "it is at a telegram's hypocentre",
    )
    reading_error_jma: float = Field(
        0.3, ge=0, le=2, description="Standard deviation of a reading's own error; an assumption"
    )
    outlier_jma: Positive | None = Field(
        2.0,
        description="A reading so far from what its neighbours suggest is left out; `null` keeps "
        "all",
    )
    stations_within_km: NotNegative = Field(
        30, description="How far off the ground's cells a station may be, and still be used"
    )
    variability: VariabilityOptions | None = Field(
        None,
        description="Gives the map scatter of its own. With `readings`, it is that before them",
    )
    occurred_at: OccurredAt = None

    @model_validator(mode="before")
    @classmethod
    def _scattered(cls, given: Any) -> Any:
        """Settled here, so that it is among the settings that a run records."""
        if isinstance(given, dict) and given.get("readings") and not given.get("variability"):
            return given | {"variability": {}}
        return given

    @model_validator(mode="after")
    def _one_rupture(self) -> Self:
        origins = (self.sources is not None) + (self.rupture is not None)
        if origins > 1 or not (origins or self.readings) or (self.source and not self.sources):
            raise ValueError("a scenario needs either 'sources' and 'source', or 'rupture'")
        if self.variability and self.sigmas:
            raise ValueError(
                "with 'readings' or 'variability' the map is a median, with no 'sigmas'"
            )
        if self.readings and self.variability and self.variability.sigma_log10 == 0:
            raise ValueError("with no scatter, 'readings' could not move the map")
        return self


class HazardCurves(MeshDataset):
    """Exceedance by intensity and place: plain tables, or J-SHIS curves or probabilistic maps."""

    earthquakes: str = Field("TTL_MTTL", description="The column of a J-SHIS curve; this is all")
    map_measure: Literal["pgv_cm_s", "bedrock_pgv_cm_s", "jma_intensity"] = Field(
        "pgv_cm_s",
        description="The columns of a J-SHIS map; or `bedrock_pgv_cm_s`, `jma_intensity`",
    )
    map_years: Whole = Field(50, ge=1, description="Their period: 30 or 50")


class Sites(LayerDataset):
    """A table or a layer of sites, with their places or their intensities in each scenario."""


class Catalogue(Dataset):
    """Earthquakes that have happened, such as a USGS ComCat download."""


class Kawasumi(Options):
    start: Time | None = Field(None, description="Of the period covered; else the first event")
    end: Time | None = Field(None, description="Of the same; else the last event")
    decluster: bool = Field(False, description="Leave out foreshocks and aftershocks")
    min_magnitude: float = Field(5, ge=2, le=9, description="Smaller events are left out")
    max_depth_km: Positive = Field(
        120, description="So are deeper ones, beyond the equation's data"
    )
    crustal_depth_km: Positive = Field(
        25, description="With no type, events to this depth are crustal"
    )
    interplate_depth_km: Positive = Field(
        60, description="Then interplate, and below it intraplate"
    )


class SiteHazard(OnMaps):
    """Hazard curves at sites, from a source model, or from a catalogue by Kawasumi's method."""

    sites: Annotated[str, Names("sites")] = Field(description="A `sites` dataset, with places")
    sources: Annotated[str | None, Names("source_model")] = Field(
        None, description="A `source_model` dataset"
    )
    catalogue: Annotated[str | None, Names("catalogue")] = Field(
        None, description="Or a `catalogue` dataset"
    )
    kawasumi: Kawasumi | None = Field(None, description="How the catalogue is used")
    measure: Literal["pgv_cm_s", "pga_gal"] = Field("pgv_cm_s", description="Or `pga_gal`")
    ground: OptionalGround = None
    sigma_log10: float | None = Field(
        None, ge=0, le=1, description="A constant in place of the published scatter; 0 for none"
    )
    truncation: Positive | None = Field(3.0, description="The cut in σ, or `null` for none")
    max_distance_km: Positive = Field(
        300, description="Earthquakes farther from a site are left out"
    )

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.sources is None) == (self.catalogue is None):
            raise ValueError("it needs either 'sources' or 'catalogue'")
        if self.kawasumi and self.sources:
            raise ValueError("'kawasumi' is for a catalogue")
        return self


KINDS = (
    Kind("sites", "datasets", Sites, "tasks.hazard.sites", (SITES,)),
    Kind(
        "hazard_curves",
        "datasets",
        HazardCurves,
        "tasks.hazard.hazard_curves",
        (HAZARD_CURVES,),
        hazard=True,
    ),
    Kind(
        "catalogue",
        "datasets",
        Catalogue,
        "tasks.hazard.catalogue",
        (CATALOGUE,),
        hazard=True,
        uses=("time_zone",),
    ),
    Kind(
        "site_hazard",
        "models",
        SiteHazard,
        "tasks.hazard.site_hazard",
        (SITE_HAZARD,),
        uses=("time_zone",),
    ),
    Kind(
        "source_model",
        "datasets",
        SourceModel,
        "tasks.hazard.source_model",
        (
            EVENTS,
            FAULT_ACTIVITY,
            RUPTURES,
            PATTERN_EARTHQUAKES,
            FAULT_PATCHES,
            SEISMICITY_GRID,
            SOURCE_ZONES,
            SOURCES,
        ),
        hazard=True,
    ),
    Kind(
        "site_amplification",
        "datasets",
        SiteAmplification,
        "tasks.hazard.site_amplification",
        (SITE_AMPLIFICATION, CELLS_WITHOUT_DATA),
    ),
    Kind(
        "hazard_map",
        "datasets",
        HazardMap,
        "tasks.hazard.hazard_map",
        (maps.HAZARD_MAP,),
        hazard=True,
        uses=("time_zone",),
    ),
    Kind(
        "ground_motion_fields",
        "datasets",
        GroundMotionFields,
        "tasks.hazard.ground_motion_fields",
        (FIELD_EVENTS, FIELD_SITES, FIELDS, SOURCES),
        hazard=True,
    ),
    Kind("station_list", "datasets", StationList, "ingest.dataset", (readings.STATION_LIST,)),
    Kind(
        "station_readings",
        "datasets",
        StationReadings,
        "tasks.hazard.station_readings",
        (readings.STATION_READINGS, readings.BULLETIN),
    ),
    Kind(
        "scenario",
        "models",
        Scenario,
        "tasks.hazard.scenario",
        (
            maps.SCENARIO_MAP,
            maps.SCENARIO_RUPTURE,
            readings.SCENARIO_STATIONS,
            readings.SCENARIO_ERRORS,
        ),
        uses=("time_zone",),
    ),
    Kind("base_map", "datasets", BaseMap, "tasks.hazard.base_map", (maps.BASE_MAP,)),
)
