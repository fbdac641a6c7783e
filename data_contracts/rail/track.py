"""Railways, their structures, and the loss functions fitted to them."""

from ..columns import (
    BETA,
    CURVE,
    LINE,
    MEASURE,
    MEDIAN,
    REPAIR_TIME,
    REPAIR_TIME_RULES,
    STRUCTURE,
    STRUCTURE_AS_WRITTEN,
)
from ..contract import (
    Contract,
    Rule,
    all_or_none,
    fraction,
    geometry,
    integer,
    money,
    never_falls,
    not_above,
    number,
    previous,
    sums_to_one,
    text,
)
from ..curves import kept_apart
from ..names import Naming

_STATES = Naming(
    "state", same=("slight 軽微", "minor 小破", "moderate 中破", "major 大破", "collapse 崩壊")
)


LINES = Contract(
    "inputs",
    "lines",
    "One row for each feature of track; a line may have many",
    (),
    (
        LINE.but(aliases=("line_name", "name", "N02_003")),
        STRUCTURE.but(
            optional=True, refers=True, meaning="The structure that carries this stretch, if known"
        ),
        number("length_km", "Geodesic length", "km", derived=True, optional=True, at_least=0),
        geometry("The track"),
        STRUCTURE_AS_WRITTEN,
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
            japanese_with_unit="延長 路線延長 規制延長 営業キロ 長さ 断層長さ",
        ),
        number(
            "tunnel_m",
            "Length in tunnel",
            "m",
            at_least=0,
            japanese_with_unit="トンネル トンネル延長",
        ),
        number(
            "bridge_m",
            "Length on bridges, viaducts included",
            "m",
            at_least=0,
            japanese_with_unit="橋梁 橋りょう 橋梁延長 橋りょう延長",
        ),
        number(
            "viaduct_m",
            "Length on viaducts",
            "m",
            at_least=0,
            japanese_with_unit="高架橋 高架橋延長",
        ),
    ),
    (
        not_above(
            "viaduct_m can't exceed bridge_m, since bridges include viaducts",
            "viaduct_m",
            "bridge_m",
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
        text(
            "state",
            "The state's name",
            japanese="被害区分 被害状態 被害程度 損傷度 被災度 損傷レベル",
            naming=_STATES,
        ),
        integer(
            "severity",
            "Rank of the state, rising with severity; else taken from its name",
            optional=True,
        ),
        *(column.but(optional=True) for column in (MEASURE, MEDIAN, BETA)),
        money(
            "loss",
            "Loss of per_length_m of structure that is in exactly this state",
            japanese_with_unit="損失 損失額 復旧費 被害額",
        ),
        number(
            "per_length_m",
            "The length that loss refers to",
            "m",
            above=0,
            japanese_with_unit="単位長さ 単位延長",
        ),
        *REPAIR_TIME,
    ),
    (
        *REPAIR_TIME_RULES,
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
            "median must not fall with severity, but a milder state's is higher",
            ("median", "structure", "state"),
            lambda f: f["median"] < previous(f, "median", "severity", ("structure",)),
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
DAMAGE_STATES_BY_CAUSE = kept_apart(DAMAGE_STATES)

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

STRUCTURE_STATES = Contract(
    "models",
    "structure_states",
    "One row for each state of damage of each structure, with the curve that is used",
    ("structure", "state"),
    DAMAGE_STATES.columns,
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
