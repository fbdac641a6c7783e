"""Railways, their structures, and the loss functions fitted to them."""

from .contract import (
    Contract,
    Rule,
    all_or_none,
    fraction,
    geometry,
    integer,
    money,
    never_falls,
    number,
    previous,
    sums_to_one,
    text,
)
from .maps import MEASURES

LINE = text("line", "The line's name")
STRUCTURE = text("structure", "The type of structure")

MEASURE = text("measure", "The measure of intensity that the curve is in", one_of=MEASURES)
MEDIAN = number("median", "Intensity at which half reach the state", "given by measure", above=0)
BETA = number("beta", "Standard deviation of the natural log of that intensity", above=0, at_most=5)
CURVE = ("measure", "median", "beta")

LINES = Contract(
    "inputs",
    "lines",
    "One row for each feature of track; a line may have many",
    (),
    (
        LINE,
        STRUCTURE.but(optional=True, meaning="The structure that carries this stretch, if known"),
        number("length_km", "Geodesic length", "km", derived=True, optional=True, at_least=0),
        geometry("The track"),
    ),
    (Rule("the track must have some length", ("length_km",), lambda f: f.length_km == 0),),
)

STRUCTURE_STATISTICS = Contract(
    "inputs",
    "structure_statistics",
    "One row for each line whose structures were counted",
    ("line",),
    (
        LINE,
        number(
            "length_km",
            "Length of the line",
            "km",
            above=0,
            at_most=10_000,
            hint="Is it in metres?",
        ),
        number("tunnel_m", "Length in tunnel", "m", at_least=0),
        number("bridge_m", "Length on bridges, viaducts included", "m", at_least=0),
        number("viaduct_m", "Length on viaducts", "m", at_least=0),
    ),
    (
        Rule(
            "viaduct_m can't exceed bridge_m, since bridges include viaducts",
            ("viaduct_m", "bridge_m"),
            lambda f: f.viaduct_m > f.bridge_m,
        ),
        Rule(
            "tunnels and bridges together can't be longer than the line",
            ("tunnel_m", "bridge_m", "length_km"),
            lambda f: f.tunnel_m + f.bridge_m > 1000 * f.length_km + 1e-6,
        ),
    ),
)

DAMAGE_STATES = Contract(
    "inputs",
    "damage_states",
    "One row for each state of damage of each structure",
    ("structure", "state"),
    (
        STRUCTURE,
        text("state", "The state's name"),
        integer(
            "severity",
            "Rank of the state, rising with severity; else taken from its name",
            optional=True,
        ),
        *(column.but(optional=True) for column in (MEASURE, MEDIAN, BETA)),
        money("loss", "Loss of per_length_m of structure that is in exactly this state"),
        number("per_length_m", "The length that loss refers to", "m", above=0),
    ),
    (
        all_or_none("a curve", CURVE),
        Rule(
            "a structure's states must share one measure",
            ("measure", "structure"),
            lambda f: f.groupby("structure").measure.transform("nunique") > 1,
        ),
        Rule(
            "each of a structure's states must have a severity of its own",
            ("severity", "structure", "state"),
            lambda f: (
                f.severity.isna()
                | (f.groupby(["structure", "severity"]).state.transform("nunique") > 1)
            ),
        ),
        Rule(
            "median must rise with severity, but a milder state's is as high or higher",
            ("median", "structure", "state"),
            lambda f: f["median"] <= previous(f, "median", "severity", ("structure",)),
        ),
        Rule(
            "loss per metre must not fall with severity, but a milder state's is higher",
            ("loss", "per_length_m", "structure", "state"),
            lambda f: (
                f.loss / f.per_length_m * (1 + 1e-9)
                < previous(
                    f.assign(unit=f.loss / f.per_length_m), "unit", "severity", ("structure",)
                )
            ),
        ),
    ),
    set_aside_by="structure",
)

STRUCTURE_SHARES = Contract(
    "models",
    "structure_shares",
    "One row for each structure, pooled over the statistics' lines",
    ("structure",),
    (
        STRUCTURE,
        number("length_m", "Its length on all those lines", "m", at_least=0),
        fraction("share", "Its share of their length"),
    ),
    (sums_to_one("share"),),
    may_be_empty=True,
)

_PGV = number("pgv_cm_s", "Peak ground velocity at the surface", "cm/s", above=0)
_LOSS_PER_M = money("loss_per_m", "Expected loss at that PGV", per="m")

STRUCTURE_LOSS_FUNCTIONS = Contract(
    "models",
    "structure_loss_functions",
    "One row for each structure and level of shaking",
    ("structure", "pgv_cm_s"),
    (STRUCTURE, _PGV, _LOSS_PER_M),
    (never_falls("loss_per_m", "pgv_cm_s", ("structure",)),),
)

AGGREGATE_LOSS_FUNCTION = Contract(
    "models",
    "aggregate_loss_function",
    "One row for each level of shaking: the structures' functions, weighted by their pooled shares",
    ("pgv_cm_s",),
    (_PGV, _LOSS_PER_M),
    (never_falls("loss_per_m", "pgv_cm_s", ()),),
    may_be_empty=True,
)
