"""Tables of fragility curves, in which rows for displacement and depth stand beside shaking's."""

from dataclasses import replace
from functools import partial
from typing import Any

from .columns import MEASURE, MEASURES, REPAIR_TIME_RULES
from .contract import Contract, Rule

CAUSES = "shaking", "liquefaction", "landslide", "tsunami"
GROUND_FAILURES = CAUSES[1:3]
# The measure of the curves for each cause but shaking, whose curves may be in any of its own.
MEASURE_OF = {"liquefaction": "pgd_cm", "landslide": "pgd_cm", "tsunami": "depth_m"}
_OTHER_MEASURES = ("pgd_cm", "depth_m")


def curve_set(rows: Any) -> Any:
    """Return each row's measure if that is not of shaking, and else an empty text."""
    return rows.measure.where(rows.measure.isin(_OTHER_MEASURES), "")


def as_read(contract: Contract) -> Contract:
    """Return the contract of the file, whose rules hold for each structure's sets of curves."""
    rules = [
        rule if rule in REPAIR_TIME_RULES else replace(rule, broken=partial(_by_set, rule))
        for rule in (_ONCE, *contract.rules)
    ]
    columns = _with_measures(contract, (*MEASURES, "pgd_cm"))
    own = {"key": (), "identity": ("structure", "state", "measure")}
    return replace(contract, columns=columns, rules=(*rules, IN_CM, in_metres("structure")), **own)  # type: ignore[arg-type]


def kept_apart(contract: Contract) -> Contract:
    """Declare the table that holds a table's rows for displacement and depth."""
    return Contract(
        "inputs",
        f"{contract.name}_by_cause",
        "One row for each state of each structure under ground displacement, or under water",
        ("structure", "measure", "state"),
        _with_measures(contract, _OTHER_MEASURES, optional=False),
        may_be_empty=True,
    )


def _with_measures(contract: Contract, measures: tuple[str, ...], **more: Any) -> tuple[Any, ...]:
    return tuple(
        column.but(one_of=measures, **more) if column.name == MEASURE.name else column
        for column in contract.columns
    )


def _by_set(rule: Rule, rows: Any) -> Any:
    return rule.broken(rows.assign(structure=rows.structure + "\0" + curve_set(rows)))


_ONCE = Rule(
    "a structure's state must not repeat for shaking, for pgd_cm or for depth_m",
    ("structure", "state"),
    lambda f: f.duplicated(["structure", "state"], keep=False),
    unique=True,
)
IN_CM = Rule(
    "a median in pgd_cm must be from 1 to 5,000 cm. Is it in metres?",
    ("median", "measure"),
    lambda f: (f.measure == "pgd_cm") & ((f["median"] < 1) | (f["median"] > 5000)),
)


def in_metres(owner: str) -> Rule:
    """Refuse a depth that no water reaches, where the `owner` has other curves to hide that."""

    def broken(f: Any) -> Any:
        is_depth = f.measure == "depth_m"
        return is_depth & (f["median"] > 60) & ~is_depth.groupby(f[owner]).transform("all").eq(True)

    return Rule(
        "a median in depth_m must be at most 60 m. Is it in cm?", ("median", "measure"), broken
    )
