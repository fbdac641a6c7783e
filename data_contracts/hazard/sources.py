"""Earthquake sources and the ground."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..columns import ANNUAL_RATE, DEPTH, EVENT_ID, MW, SOURCE_ID, TYPE
from ..contract import (
    Contract,
    Rule,
    all_or_none,
    any_of,
    boolean,
    fraction,
    geometry,
    integer,
    not_above,
    number,
    place,
    text,
)

if TYPE_CHECKING:
    import pandas as pd

_CORRECTION = text(
    "correction", "The deep-event correction in force", one_of=("none", "northeast", "southwest")
)
_SCATTER = text(
    "scatter",
    "What the scatter of shaking goes by, after J-SHIS's category. If empty, by distance for a "
    "crustal earthquake and by amplitude for any other",
    one_of=("distance", "amplitude"),
    optional=True,
)
_LENGTH = number(
    "length_km",
    "Length along the strike",
    "km",
    at_least=0,
    at_most=2000,
    japanese_with_unit="延長 路線延長 規制延長 営業キロ 長さ 断層長さ",
)
_WIDTH = number(
    "width_km", "Width down the dip", "km", at_least=0, at_most=1000, japanese_with_unit="幅 断層幅"
)
_STRIKE = number(
    "strike_deg",
    "Strike, clockwise from north",
    "degrees",
    at_least=-360,
    at_most=360,
    aliases=("strike",),
    japanese="走向",
)
_DIP = number(
    "dip_deg",
    "Dip, down to the right of the strike",
    "degrees",
    at_least=0,
    at_most=180,
    aliases=("dip",),
    japanese="傾斜 傾斜角",
)
_SURFACE_ID = text("surface_id", "The fault surface, made of rows of inputs.fault_patches")
RECTANGLE = ("length_km", "width_km", "strike_deg", "dip_deg")


def _above_ground(events: pd.DataFrame) -> pd.Series:
    import numpy as np

    return events.depth_km < events.width_km / 2 * np.sin(np.radians(events.dip_deg)) - 0.1


EVENTS = Contract(
    "inputs",
    "events",
    "One row for each earthquake of a plain event table",
    ("event_id",),
    (
        EVENT_ID,
        SOURCE_ID.but(
            optional=True, meaning="The fault or zone; without one, the event is its own"
        ),
        ANNUAL_RATE.but(at_most=1000, hint="It is events a year, not a return period."),
        MW,
        TYPE,
        *place("the hypocentre, or of the rectangle's centre"),
        DEPTH,
        *(column.but(optional=True) for column in (_LENGTH, _WIDTH, _STRIKE, _DIP)),
    ),
    (
        all_or_none("a rectangle", RECTANGLE),
        Rule(
            "the rectangle must stay below ground; lon, lat and depth_km give its centre",
            ("depth_km", "width_km", "dip_deg"),
            _above_ground,
        ),
    ),
)

SOURCES = Contract(
    "inputs",
    "sources",
    "One row for each fault or zone of a source model",
    ("source_id",),
    (
        SOURCE_ID,
        text("source_name", "Its name", optional=True),
        text("source_group", "J-SHIS's earthquake code", optional=True),
        ANNUAL_RATE.but(meaning="Mean rate of all its ruptures"),
        text("source_name_ja", "Its Japanese name, if the release has both", optional=True),
        text(
            "name_wording",
            "The keys and values that word a name of ours, as JSON",
            optional=True,
            derived=True,
            wording=True,
        ),
    ),
)

FAULT_ACTIVITY = Contract(
    "inputs",
    "fault_activity",
    "One row for each fault in the J-SHIS activity files in use",
    ("source_id",),
    (
        SOURCE_ID,
        text("source_name", "Its name", optional=True),
        text("activity_case", "The case that the row is from", one_of=("average", "maximum")),
        text(
            "process",
            "J-SHIS's stochastic process",
            one_of=("BPT", "POI", "COM", "BSI", "PSI", "SIM", "XXX"),
        ),
        number("mean_interval_years", "Mean time between events", "years", above=0, optional=True),
        number("elapsed_years", "Time since the last event", "years", at_least=0, optional=True),
        number("alpha", "Aperiodicity of the intervals", at_least=0, optional=True),
        fraction("probability_30_years", "Probability of an event in 30 years", optional=True),
        fraction("probability_50_years", "Probability of an event in 50 years", optional=True),
    ),
    (
        not_above(
            "the 50-year probability can't be below the 30-year one",
            "probability_30_years",
            "probability_50_years",
        ),
        Rule(
            "only SIM and XXX rows may lack a mean interval",
            ("process", "mean_interval_years"),
            lambda f: f.mean_interval_years.isna() & ~f.process.isin(["SIM", "XXX"]),
        ),
    ),
    may_be_empty=True,
)

RUPTURES = Contract(
    "inputs",
    "ruptures",
    "One row for each rupture with a surface of its own, whatever its rate",
    ("event_id",),
    (
        EVENT_ID,
        SOURCE_ID,
        _SURFACE_ID,
        ANNUAL_RATE,
        MW,
        TYPE,
        *place("the surface's centre"),
        DEPTH,
        _CORRECTION,
        _SCATTER,
    ),
    may_be_empty=True,
)

PATTERN_EARTHQUAKES = Contract(
    "inputs",
    "pattern_earthquakes",
    "One row for each earthquake of each pattern. inputs.ruptures has a pattern as its largest",
    ("event_id", "earthquake"),
    (
        EVENT_ID.but(meaning="The pattern, which is one event"),
        integer("earthquake", "The earthquake's number within it"),
        _SURFACE_ID,
        MW,
        *place("the surface's centre"),
        DEPTH,
    ),
    may_be_empty=True,
)

FAULT_PATCHES = Contract(
    "inputs",
    "fault_patches",
    "One row for each rectangle, or point, of each fault surface",
    ("surface_id", "patch"),
    (
        _SURFACE_ID.but(meaning="The fault surface"),
        integer("patch", "The patch's number"),
        *place("the centre"),
        DEPTH,
        _LENGTH,
        _WIDTH,
        _STRIKE,
        _DIP,
    ),
    may_be_empty=True,
)

SEISMICITY_GRID = Contract(
    "inputs",
    "seismicity_grid",
    "One row for each cell of gridded Gutenberg-Richter seismicity",
    ("source_id", "cell"),
    (
        SOURCE_ID,
        integer("cell", "J-SHIS's number for the cell"),
        ANNUAL_RATE.but(meaning="Mean rate of all its magnitudes"),
        number("b_value", "Slope of the magnitude distribution", above=0, at_most=3),
        number("smallest_magnitude", "Smallest magnitude", at_least=3, at_most=9),
        number("largest_magnitude", "Largest magnitude", at_least=3, at_most=10),
        number("magnitude_step", "Spacing of the magnitudes that stand for the rest", above=0),
        boolean("mj_to_mw", "Whether Mw = 0.78 M + 1.08, and not M itself"),
        boolean("disc", "Whether ruptures are discs, and not points"),
        TYPE,
        *place("the cell's centre"),
        DEPTH,
        _STRIKE,
        _DIP,
        _CORRECTION,
        _SCATTER,
    ),
    (
        not_above(
            "the largest magnitude can't be below the smallest",
            "smallest_magnitude",
            "largest_magnitude",
        ),
    ),
    may_be_empty=True,
)

SOURCE_ZONES = Contract(
    "inputs",
    "source_zones",
    "One row for each J-SHIS zone's outline, for drawing maps",
    ("source_group", "zone"),
    (
        text("source_group", "J-SHIS's earthquake code"),
        integer("zone", "The zone's number"),
        geometry("The outline"),
    ),
    may_be_empty=True,
)

MESH_CODE = text(
    "mesh_code",
    "Grid square (JIS X 0410); a trailing N marks the Tokyo datum",
    japanese="メッシュコード メッシュ メッシュ番号 地域メッシュコード",
    code="[0-9]+N?",
)
MESH_SIZE = integer("mesh_size_m", "Nominal size of the square", unit="m", derived=True)
VALID_MESH = Rule(
    "mesh_code must be a grid square of JIS X 0410",
    ("mesh_code",),
    lambda f: f.mesh_code.notna() & (f.mesh_size_m == 0),
)
JCODE = integer(
    "landform",
    "J-SHIS's code of the landform, JCODE",
    optional=True,
    aliases=("jcode",),
    japanese="微地形区分コード 微地形コード 微地形区分 微地形",
    any_header=True,
)

SITE_AMPLIFICATION = Contract(
    "inputs",
    "site_amplification",
    "One row for each grid square of ground",
    ("mesh_code",),
    (
        MESH_CODE,
        MESH_SIZE,
        number(
            "amplification",
            "Surface PGV over PGV on bedrock of Vs 400 m/s",
            "ratio",
            above=0,
            at_most=10,
            optional=True,
            aliases=("arv",),
            japanese="増幅率 地盤増幅率 速度増幅率",
        ),
        number(
            "avs30_m_s",
            "Mean S-wave velocity of the top 30 m, used if amplification is absent",
            "m/s",
            at_least=30,
            at_most=4000,
            optional=True,
            aliases=("avs30", "avs"),
        ),
        JCODE,
    ),
    (
        VALID_MESH,
        any_of(
            "amplification, or else avs30_m_s, must have a value", ("amplification", "avs30_m_s")
        ),
    ),
    needs_one_of=(("amplification", "avs30_m_s"),),
)

CELLS_WITHOUT_DATA = Contract(
    "inputs",
    "cells_without_amplification",
    "One row for each grid square to which J-SHIS gives a landform and no amplification: water",
    ("mesh_code",),
    tuple(column.but(derived=True) for column in (MESH_CODE, MESH_SIZE, JCODE)),
    may_be_empty=True,
)
