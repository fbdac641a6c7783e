"""Maps: of one earthquake's shaking or flooding, and the base map that reports draw on."""

from typing import Any

from ..columns import DEPTH, EVENT_ID, INTENSITY, MEASURE_COLUMNS, MEASURES, MW, PGV, TYPE
from ..contract import Contract, Rule, any_of, compact, geometry, number, place, text, time
from .sources import MESH_CODE, MESH_SIZE, VALID_MESH

_SIGMA = number(
    "sigma_log10",
    "The map's own scatter of log10 PGV about its median; empty if it is taken as exact",
    at_least=0,
    at_most=1,
    optional=True,
    hint="Is it of the natural log?",
)


def _repeats(cells: Any) -> Any:
    if cells.mesh_code.notna().any():
        return compact(cells.mesh_code).duplicated(keep=False)
    return cells["geometry"].isna() & cells.duplicated(["lon", "lat"], keep=False)


HAZARD_MAP = Contract(
    "inputs",
    "hazard_map",
    "One row for each cell of a map of one earthquake",
    (),
    (
        MESH_CODE.but(optional=True),
        MESH_SIZE.but(optional=True),
        *place("the cell's centre, if it has no mesh code", optional=True),
        number(
            "cell_width_deg",
            "Width of such a cell",
            "degrees",
            derived=True,
            optional=True,
            above=0,
        ),
        number(
            "cell_height_deg",
            "Height of such a cell",
            "degrees",
            derived=True,
            optional=True,
            above=0,
        ),
        *MEASURE_COLUMNS[:-1],
        # A40_003 is the class of depth in the transport ministry's tsunami maps.
        MEASURE_COLUMNS[-1].but(aliases=("A40_003", "浸水深", "最大浸水深", "浸水深区分")),
        geometry("The cell's outline, if it has no mesh code or centre", optional=True),
        _SIGMA,
        _SIGMA.but(name="pga_sigma_log10", meaning="The same of log10 PGA"),
    ),
    (
        VALID_MESH,
        Rule(
            "a cell needs a mesh_code or, if no cell has one, lon and lat; or all need polygons",
            ("mesh_code", "lon", "lat"),
            lambda f: (
                f["geometry"].isna()
                if f["geometry"].notna().any()
                else f.mesh_code.isna() & (f.mesh_code.notna().any() | f.lon.isna() | f.lat.isna())
            ),
        ),
        any_of("a cell needs a value in some measure", MEASURES),
        Rule("a cell must not repeat", ("mesh_code", "lon", "lat"), _repeats, unique=True),
    ),
    needs_one_of=(("mesh_code", "lon", "geometry"), MEASURES),
)

SCENARIO_MAP = Contract(
    "models",
    "scenario_map",
    "One row for each cell of the ground, shaken by one rupture",
    ("mesh_code",),
    (
        MESH_CODE,
        MESH_SIZE,
        *place("the cell's centre"),
        number("distance_km", "Shortest distance to the rupture", "km", at_least=0),
        number(
            "bedrock_pgv_cm_s", "Peak ground velocity on bedrock of Vs 400 m/s", "cm/s", at_least=0
        ),
        PGV.but(at_most=None),
        INTENSITY.but(at_most=None, meaning="JMA instrumental intensity, from PGV; at least 0"),
        number(
            "bedrock_pga_gal",
            "Peak ground acceleration on rock",
            "cm/s²",
            at_least=0,
            optional=True,
        ),
        number(
            "published_sigma_log10",
            "The published scatter of log10 PGV, for an analysis with `variability`",
            at_least=0,
            optional=True,
        ),
        _SIGMA,
    ),
)

SCENARIO_RUPTURE = Contract(
    "models",
    "scenario_rupture",
    "One row: the rupture of a scenario",
    (),
    (
        EVENT_ID.but(optional=True, meaning="The rupture, if it is from a source model"),
        text(
            "source_name", "Its source's name, or the region that a telegram gives", optional=True
        ),
        MW,
        TYPE,
        *place("its centre"),
        DEPTH,
        time("occurred_at", "When it happened, if it is real and that is known", optional=True),
    ),
)


BASE_MAP = Contract(
    "inputs",
    "base_map",
    "One row for each area, line or named point that lies beneath the report's maps",
    (),
    (
        text(
            "name",
            "What is written beside a point, or in an area",
            optional=True,
            aliases=("name_local", "name_ja", "label", "N03_004", "N03_001"),
            japanese="名称 地名 名前 市区町村名 都道府県名",
            any_header=True,
        ),
        geometry("Areas are drawn as land"),
    ),
)
