"""The tables of assets: sections of track, piers and pipes, and their annual risk."""

from ..labels import Label
from .columns import BETA, FRACTILE, LINE, MEASURE, MEDIAN, RETURN_PERIOD, ROUTE, STRUCTURE
from .contract import (
    Column,
    Contract,
    Rule,
    all_or_none,
    fraction,
    if_drawn,
    integer,
    money,
    never_falls,
    not_below,
    number,
    place,
    rate,
    text,
)
from .names import Naming
from .outcomes import ALL

SECTION = text("section", "The section's name", japanese="区間 区間名", naming=Naming("section"))
PIPE = text("pipe", "The pipe's name", japanese="管路 管路番号 管渠番号", naming=Naming("pipe"))
_STRUCTURE = STRUCTURE.but(meaning="Its structure in the fragility", refers=True)
_SOIL = text("soil", "The soil profile's name", naming=Naming("soil profile"))
_DUCTILITY = text("ductility", "The class of pipe", naming=Naming("class of pipe"))
_PLACE = (
    text(
        "site",
        "Its hazard curve; else that of its place, or the only one",
        optional=True,
        japanese="地点 地点名 拠点 拠点名 サイト",
        naming=Naming("site"),
        refers=True,
    ),
    *place("the asset", optional=True),
)
_AMPLIFICATION = number(
    "amplification",
    "Its surface shaking over a bedrock curve's",
    "ratio",
    above=0,
    at_most=10,
    optional=True,
    japanese="増幅率 地盤増幅率 速度増幅率",
)
_PLACED = all_or_none("a place", ("lon", "lat"))


def _length(name: str, meaning: str, least: float, **options: object) -> Column:
    return number(name, meaning, "m", at_least=least, hint="Is it in km?", **options)


SECTIONS = Contract(
    "inputs",
    "track_sections",
    "One row for each section of a railway",
    ("section",),
    (
        SECTION,
        text(
            "line",
            "The line that it is totalled under",
            optional=True,
            japanese="路線 路線名 線名 線区 線区名",
            naming=LINE.naming,
        ),
        *_PLACE,
        _AMPLIFICATION,
        _STRUCTURE,
        _length("length_m", "Length of track", 1, japanese_with_unit="延長 区間長 長さ"),
        fraction("presence", "Share of the time with a train in it", optional=True),
        number(
            "trains_per_day",
            "Or trains, both ways",
            "per day",
            at_least=0,
            optional=True,
            japanese="列車本数 運転本数",
        ),
        _length(
            "train_length_m",
            "With their length",
            1,
            optional=True,
            japanese_with_unit="列車長 編成長",
        ),
        number(
            "speed_km_h",
            "And their speed",
            "km/h",
            above=0,
            at_most=700,
            optional=True,
            japanese_with_unit="速度",
        ),
        number("limit_cm_s", "Its own limit of the nomogram", "cm/s", above=0, optional=True),
        MEDIAN.but(
            name="derailment_median",
            meaning="In place of the nomogram, the intensity that shakes half of trains off",
            unit="that of its fragility",
            optional=True,
        ),
        BETA.but(name="derailment_beta", optional=True),
        fraction("run_in_factor", "Factor on the chance of running into damage", optional=True),
    ),
    (
        _PLACED,
        all_or_none("a service", ("trains_per_day", "train_length_m", "speed_km_h")),
        all_or_none("a curve of derailment", ("derailment_median", "derailment_beta")),
        Rule(
            "a section has either presence or trains_per_day",
            ("presence", "trains_per_day"),
            lambda f: f.presence.notna() & f.trains_per_day.notna(),
        ),
    ),
)

_CLOCK = r"([0-3]?\d|4[0-7]):[0-5]\d(:[0-5]\d)?"
TIMETABLE = Contract(
    "inputs",
    "timetable",
    "One row for each passage of a train through a section, on an ordinary day",
    (),
    (
        SECTION.but(refers=True),
        text("enters", "When its front enters, such as 6:05:30 or 24:10"),
        text("leaves", "When its rear leaves"),
    ),
    tuple(
        Rule(
            Label(
                "rule_time_of_day",
                "{column} must be a time of day, such as 6:05 or 24:10:30",
                column=name,
            ),
            (name,),
            lambda f, name=name: f[name].notna() & ~f[name].str.fullmatch(_CLOCK),  # type: ignore[misc]
        )
        for name in ("enters", "leaves")
    ),
)

PIERS = Contract(
    "inputs",
    "piers",
    "One row for each pier, or for each type of pier on a route",
    ("pier",),
    (
        text(
            "pier",
            "The pier's name, or the type's",
            japanese="橋脚 橋脚番号",
            naming=Naming("pier"),
        ),
        ROUTE.but(meaning="The route that closes with it"),
        *_PLACE,
        _AMPLIFICATION,
        _STRUCTURE,
        integer(
            "count",
            "Piers that the row stands for; 1 if empty",
            at_least=1,
            optional=True,
            japanese="基数 本数",
        ),
        money("new_cost", "Cost of building one", japanese_with_unit="新設費 新設費用"),
    ),
    (_PLACED,),
)

SOIL_LAYERS = Contract(
    "inputs",
    "soil_layers",
    "One row for each layer of each soil profile, down to the base",
    ("soil", "layer"),
    (
        _SOIL,
        integer("layer", "Its number, from the top"),
        number("thickness_m", "Thickness", "m", above=0, at_most=500, japanese_with_unit="層厚"),
        text(
            "type",
            "What it is of",
            one_of=("sand", "clay"),
            optional=True,
            japanese="種別 種類 タイプ 土質 土質区分",
            translated={"sand": "砂質土 砂", "clay": "粘性土 粘土"},
        ),
        number(
            "n_value",
            "Mean N of the standard penetration test",
            at_least=0,
            at_most=300,
            optional=True,
            japanese="N値 平均N値",
        ),
        number(
            "vs_m_s",
            "In place of those two, its shear-wave speed",
            "m/s",
            at_least=20,
            at_most=2000,
            optional=True,
        ),
    ),
    (
        Rule(
            "a layer needs vs_m_s, or a type and an n_value above 0",
            ("vs_m_s", "type", "n_value"),
            lambda f: f.vs_m_s.isna() & (f["type"].isna() | ~(f.n_value > 0)),
        ),
        Rule(
            "a profile's layers must be numbered with none missing",
            ("layer", "soil"),
            lambda f: (
                f.groupby("soil").layer.rank(method="dense")
                <= f.layer - f.groupby("soil").layer.transform("min")
            ),
        ),
    ),
    set_aside_by="soil",
)

PIPES = Contract(
    "inputs",
    "pipes",
    "One row for each reach of sewer, all of which takes one rank of damage",
    ("pipe",),
    (
        PIPE,
        number(
            "diameter_mm",
            "The diameter that it is totalled under",
            "mm",
            at_least=50,
            hint="Is it in metres?",
            japanese_with_unit="管径 口径",
        ),
        text(
            "type",
            "Jointed pipe, or shield tunnel",
            one_of=("jointed", "shield"),
            japanese="種別 種類 タイプ 土質 土質区分",
            translated={"shield": "シールド"},
        ),
        *_PLACE,
        _SOIL.but(refers=True),
        number("length_m", "Length", "m", above=0, japanese_with_unit="延長 区間長 長さ"),
        number(
            "unit_length_m",
            "Length of one pipe, or width of a segment",
            "m",
            above=0,
            at_most=20,
            hint="Is it in mm?",
        ),
        number(
            "depth_m",
            "Depth of its centre",
            "m",
            at_least=0,
            japanese_with_unit="浸水深 最大浸水深 津波浸水深 深さ",
            classes="depth",
        ),
        *(
            number(
                f"rank_{rank}_mm",
                f"Opening at which rank {rank} begins; else the paper's",
                "mm",
                above=0,
                optional=True,
            )
            for rank in "ba"
        ),
        _DUCTILITY.but(
            meaning="Its rates of repair on failed ground: brittle, if empty, or ductile; or else "
            "a name in the step's repair_rates",
            optional=True,
            refers=True,
        ),
        number(
            "response_factor", "Its own correction of the opening", "ratio", above=0, optional=True
        ),
        money("survey_cost_per_m", "Whole cost of rank c, which is undamaged", "m"),
        money("repair_cost_per_m", "Whole cost of rank b", "m"),
        money("rebuild_cost_per_m", "Whole cost of rank a", "m"),
        number(
            "flow_m3_s",
            "Sewage that goes unbilled while it is out",
            "m³/s",
            at_least=0,
            at_most=200,
        ),
        number(
            "people_served",
            "People who lose the service",
            "people",
            at_least=0,
            japanese="処理人口",
        ),
    ),
    (
        _PLACED,
        Rule(
            "damage can't cost less than the survey, which its cost includes",
            ("survey_cost_per_m", "repair_cost_per_m", "rebuild_cost_per_m"),
            lambda f: (
                f.survey_cost_per_m > f[["repair_cost_per_m", "rebuild_cost_per_m"]].min(axis=1)
            ),
        ),
        all_or_none("a pair of openings", ("rank_b_mm", "rank_a_mm")),
        not_below("rank a can't begin before rank b", "rank_a_mm", "rank_b_mm"),
    ),
)

REPAIR_RATES = Contract(
    "inputs",
    "repair_rates",
    "One row for each class of pipe and measure: its repairs per km, as a power of the intensity",
    ("ductility", "measure"),
    (
        _DUCTILITY,
        text(
            "measure",
            "Ground displacement or a tsunami's depth. Rows for PGV are not used",
            one_of=("pgv_cm_s", "pgd_cm", "depth_m"),
        ),
        number("intensity", "At which the rate is stated", "given by measure", above=0),
        number("repairs_per_km", "Leaks and breaks at that intensity", "per km", above=0),
        number("exponent", "The power of the intensity", at_least=0.1, at_most=10),
        fraction("break_share", "The share of them that are breaks"),
    ),
)


_ASSET = text("asset", "The section, pier or pipe")
_GROUP = text("asset_group", f"The line, route or diameter, or {ALL}")
_KIND = text("consequence", "The kind of loss")
_ANNUAL = money("annual_expected_loss", "Mean loss", "year")
_LIFE = money("life_cycle_risk", "That over the step's years, discounted")
_LOSS = money("loss", "The least loss in one earthquake that is exceeded that rarely")
_PER_M = money("loss_per_m", "The same over its length", "m", optional=True)


_CLOSURE = (
    rate("annual_rate", "Earthquakes that close it"),
    number("annual_days_closed", "Expected time closed", "days per year", at_least=0),
    money("users_loss", "Users' expected loss, charged once an earthquake", "year"),
)

ASSET_RISK = Contract(
    "results",
    "asset_risk",
    "One row for each asset under each fractile. It is for one pier or section, as if it stood "
    "alone, so days closed add up only in group_risk",
    ("asset", "fractile"),
    (
        _ASSET,
        FRACTILE,
        _GROUP,
        text("site", "The hazard curve that it was given"),
        _ANNUAL,
        _LIFE,
        integer("rank", "By risk, from 1, under each fractile", at_least=1),
        money("loss_beyond_curve", "The most that shaking past the curve's end could add", "year"),
    ),
)
ASSET_STATES = Contract(
    "results",
    "asset_states",
    "One row for each state of damage of each asset under each fractile",
    (),
    (
        _ASSET,
        FRACTILE,
        text("state", "The state's name"),
        integer("severity", "Its order, from 0, the mildest"),
        rate(
            "annual_rate",
            "Earthquakes that leave it in just this state; empty for state 0",
            optional=True,
        ),
        fraction("annual_probability", "Chance that it is the worst state of a year"),
        _ANNUAL,
    ),
)
ASSET_LOSSES = Contract(
    "results",
    "asset_losses",
    "One row for each kind of loss of each asset under each fractile",
    (),
    (_ASSET, FRACTILE, _KIND, _ANNUAL, _LIFE),
)
ASSET_LOSS_FUNCTIONS = Contract(
    "results",
    "asset_loss_functions",
    "One row for each asset and intensity: its loss from shaking alone",
    (),
    (
        _ASSET,
        MEASURE.but(meaning="The measure of intensity"),
        number("intensity", "Shaking at the asset; for a pipe, at the bedrock", "given by measure"),
        money("expected_loss", "Mean loss at it, the NEL"),
        money("pml", "Probable maximum loss, the step's quantile of a beta distribution"),
        money("pml_of_states", "The same quantile of the outcomes themselves"),
    ),
)
ASSET_RISK_CURVES = Contract(
    "results",
    "asset_risk_curves",
    "One row for each asset, fractile and return period",
    (),
    (_ASSET, FRACTILE, RETURN_PERIOD, _LOSS, _PER_M),
)
GROUP_RISK = Contract(
    "results",
    "group_risk",
    "One row for each group of assets, fractile, and kind of loss or total",
    ("asset_group", "fractile", "consequence"),
    (
        _GROUP,
        FRACTILE,
        _KIND.but(meaning="The kind of loss, or total"),
        _ANNUAL,
        _LIFE,
        money(
            "annual_loss_per_m", "Mean loss over the group's length", "m and year", optional=True
        ),
        if_drawn(_ANNUAL),
    ),
)
GROUP_RISK_CURVES = Contract(
    "results",
    "group_risk_curves",
    "One row for each of those and each return period: added draw by draw or, on hazard curves, as "
    "if all the assets suffer together",
    ("asset_group", "fractile", "consequence", "return_period_years"),
    (
        _GROUP,
        FRACTILE,
        _KIND.but(meaning="The kind of loss, or total"),
        RETURN_PERIOD,
        fraction("annual_probability", "Chance of a larger loss in a year"),
        _LOSS,
        _PER_M,
        if_drawn(_LOSS),
    ),
    (never_falls("loss", "return_period_years", ("asset_group", "fractile", "consequence")),),
)
COMMON = (
    *(ASSET_RISK, ASSET_STATES, ASSET_LOSSES, ASSET_LOSS_FUNCTIONS, ASSET_RISK_CURVES),
    *(GROUP_RISK, GROUP_RISK_CURVES),
)

DERAILMENTS = Contract(
    "results",
    "derailments",
    "One row for each section under each fractile",
    ("section", "fractile"),
    (
        SECTION,
        FRACTILE,
        fraction("presence", "Share of the time with a train in it"),
        number("derailing_ductility", "Ductility that shakes a train off", above=0, optional=True),
        rate("by_shaking", "Derailments by shaking"),
        rate("by_running_in", "Derailments by running into damage"),
        number("deaths", "Expected deaths, crew and passengers", "people per year", at_least=0),
        number("injuries", "Expected injuries", "people per year", at_least=0),
    ),
)
ROUTE_CLOSURE = Contract(
    "results",
    "route_closure",
    "One row for each route under each fractile",
    ("route", "fractile"),
    (
        ROUTE,
        FRACTILE,
        integer("piers", "Its piers", at_least=1),
        *_CLOSURE,
        money("users_loss_by_pier", "The same if it were charged to every pier; too much", "year"),
        *map(if_drawn, _CLOSURE),
    ),
)
PIPE_RESPONSE = Contract(
    "results",
    "pipe_response",
    "One row for each pipe: its ground, and its fragility in bedrock PGA",
    ("pipe",),
    (
        PIPE,
        number("ground_period_s", "Natural period of its soil, Ts", "s", above=0),
        number("wavelength_m", "Wavelength of the ground's motion, L", "m", above=0),
        number("displacement_mm_per_gal", "Of the ground at its depth", "mm per cm/s²", above=0),
        number("opening_mm_per_gal", "Of a joint", "mm per cm/s²", above=0),
        number("rank_b_median_gal", "Shaking that brings half to rank b", "cm/s²", above=0),
        number("rank_a_median_gal", "And to rank a", "cm/s²", above=0),
        number("beta", "Standard deviation of the natural log of those", above=0),
    ),
)
