"""The tables of fragility: structures' responses and capacities, damage surveys, and fits."""

from .columns import BETA, MEASURE, MEDIAN, REPAIR_TIME, REPAIR_TIME_RULES, STRUCTURE, off_scale
from .contract import (
    Contract,
    Rule,
    all_or_none,
    fraction,
    integer,
    never_falls,
    number,
    text,
    unit_given,
    with_interval,
)
from .curves import kept_apart
from .names import Naming

_RECORD = text("record", "The record's name", naming=Naming("record"))
_STATE = integer(
    "state",
    "The state of damage, counted from 1, the mildest",
    at_least=1,
    japanese="被害区分 被害状態 被害程度 損傷度 被災度 損傷レベル",
)
_WEIGHT = number("weight", "Its weight among its like; 1 if empty", above=0, optional=True)
_COUNTED = Rule(
    "a structure's states must be 1, 2, 3 and so on, with none missing",
    ("state", "structure"),
    lambda f: f.state > f.groupby("structure").state.transform("size"),
)
_RECORD_COLUMNS = (
    _RECORD,
    number("time_step_s", "Time between samples", "s", above=0, at_most=0.1),
    integer("samples", "Their number", at_least=2),
    number(
        "pga_gal",
        "Peak acceleration",
        "cm/s²",
        above=0,
        at_most=6000,
        japanese_with_unit="最大加速度 地表最大加速度",
    ),
    number(
        "pgv_cm_s",
        "Peak velocity, above 0.1 Hz",
        "cm/s",
        above=0,
        japanese_with_unit="最大速度 地表最大速度",
    ),
)
_SAMPLE_COLUMNS = (
    _RECORD,
    number("time_s", "Time of the sample", "s"),
    number("acceleration_gal", "Ground acceleration", "cm/s²", at_least=-6000, at_most=6000),
)
_RECORDS, _SAMPLES = "One row for each ground motion", "One row for each sample of each motion"
MOTIONS = Contract("inputs", "ground_motions", _RECORDS, ("record",), _RECORD_COLUMNS)
MOTION_SAMPLES = Contract(
    "inputs",
    "motion_samples",
    _SAMPLES,
    (),
    _SAMPLE_COLUMNS,
    set_aside_by="record",
    identity=("record", "time_s"),
)
SYNTHETIC_MOTIONS = Contract("models", "synthetic_motions", _RECORDS, ("record",), _RECORD_COLUMNS)
SYNTHETIC_SAMPLES = Contract("models", "synthetic_samples", _SAMPLES, (), _SAMPLE_COLUMNS)

OSCILLATORS = Contract(
    "inputs",
    "oscillators",
    "One row for each structure as a one-mass oscillator, or for each of its weighted variants",
    (),
    (
        STRUCTURE,
        number(
            "period_s",
            "Equivalent natural period, T",
            "s",
            at_least=0.02,
            at_most=20,
            japanese="固有周期 等価固有周期",
        ),
        number(
            "yield_coefficient",
            "Yield strength over weight, Kh",
            above=0,
            at_most=10,
            japanese="降伏震度",
        ),
        number(
            "damping",
            "Share of critical damping; 0.05 if empty",
            at_least=0,
            at_most=0.5,
            optional=True,
            hint="Is it in per cent?",
        ),
        fraction("hardening", "Stiffness after yield, over that before; 0 if empty", optional=True),
        _WEIGHT,
        text("records", "The motions for it, with * for any text; all if empty", optional=True),
    ),
    set_aside_by="structure",
)

RESPONSES = Contract(
    "inputs",
    "responses",
    "One row for each analysis of a structure under a motion",
    (),
    (
        STRUCTURE,
        number(
            "intensity",
            "The level that the motion was scaled to",
            "the fit's measure",
            above=0,
            classes="intensity",
        ),
        number("response", "The peak response", "that of the capacities", above=0),
        _WEIGHT,
        unit_given("intensity"),
        unit_given("response"),
    ),
)

CAPACITIES = Contract(
    "inputs",
    "capacities",
    "One row for each state of each structure: the response at which it begins",
    ("structure", "state"),
    (
        STRUCTURE,
        _STATE,
        number("capacity", "Its median", "that of the response", above=0),
        number(
            "capacity_cov", "Its coefficient of variation", at_least=0, at_most=3, optional=True
        ),
        number(
            "response_per_intensity",
            "Median response at an intensity of 1, where the two are proportional",
            "the capacity's over the fit's measure",
            above=0,
            optional=True,
        ),
        number(
            "response_cov", "Its coefficient of variation", at_least=0, at_most=3, optional=True
        ),
        unit_given("capacity"),
    ),
    (
        _COUNTED,
        never_falls("capacity", "state", ("structure",)),
        all_or_none("a proportional response", ("response_per_intensity", "response_cov")),
    ),
    set_aside_by="structure",
)

FRAGILITY_CURVES = Contract(
    "inputs",
    "fragility_curves",
    "One row for each state of each structure: a lognormal curve of reaching it",
    ("structure", "state"),
    (STRUCTURE, _STATE, MEASURE, MEDIAN, BETA, *REPAIR_TIME),
    (
        *REPAIR_TIME_RULES,
        _COUNTED,
        never_falls("median", "state", ("structure",)),
        Rule(
            "the median must be on the scale of its measure",
            ("median", "measure"),
            lambda f: off_scale(f["median"], f.measure),
        ),
        Rule(
            "a structure's curves must be in one measure",
            ("measure", "structure"),
            lambda f: f.groupby("structure").measure.transform("nunique") > 1,
        ),
    ),
    set_aside_by="structure",
)
FRAGILITY_CURVES_BY_CAUSE = kept_apart(FRAGILITY_CURVES)

FITTED_RESPONSE = Contract(
    "models",
    "fragility_response",
    "One row for each structure and intensity: the lognormal of its response",
    ("structure", "intensity"),
    (
        STRUCTURE,
        number("intensity", "The level of shaking", "the fit's measure", above=0),
        number(
            "median", "Median response; from motions, ductility", "that of the capacities", above=0
        ),
        number("beta", "Standard deviation of its natural log", at_least=0),
    ),
)


OBSERVATIONS = Contract(
    "inputs",
    "damage_observations",
    "One row for each structure surveyed, damaged or not",
    (),
    (
        STRUCTURE,
        number(
            "intensity",
            "What it was subjected to",
            "the fit's measure",
            at_least=0,
            classes="intensity",
        ),
        integer(
            "state",
            "Its state of damage; 0 is undamaged",
            at_most=20,
            japanese="被害区分 被害状態 被害程度 損傷度 被災度 損傷レベル",
        ),
        unit_given("intensity"),
    ),
    (
        Rule(
            "nothing is damaged at an intensity of 0",
            ("intensity", "state"),
            lambda f: (f.intensity == 0) & (f.state > 0),
        ),
    ),
)
_FITTED_STATE = text("state", "The state's number, from 1")
FRAGILITY = Contract(
    "models",
    "fragility",
    "One row for each state of each structure: a lognormal curve of reaching it",
    ("structure", "state"),
    (
        STRUCTURE,
        _FITTED_STATE,
        integer("severity", "The same, as a number"),
        MEASURE,
        *with_interval(MEDIAN),
        *with_interval(BETA),
        integer("records", "Observations or responses of the structure"),
        integer("records_in_state", "Those in just this state", optional=True),
        number(
            "capacity",
            "The response at which the state begins",
            "that of the response",
            optional=True,
        ),
    ),
    (never_falls("median", "severity", ("structure",)),),
)
FRAGILITY_BINS = Contract(
    "models",
    "fragility_bins",
    "One row for each state and bin of intensity: the data against the fit",
    ("structure", "state", "bin_from"),
    (
        STRUCTURE,
        _FITTED_STATE,
        number("bin_from", "The least intensity in the bin", "the fit's measure"),
        number("bin_to", "The greatest intensity in the bin", "the fit's measure"),
        integer("records", "Observations in the bin"),
        fraction("observed", "The share of them that reached the state"),
        fraction("fitted", "The share that the fit expects of them"),
    ),
)
