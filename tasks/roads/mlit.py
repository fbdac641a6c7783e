"""MLIT's emergency roads (N10) and peninsula roads (A37), whose fields are coded."""

from dataclasses import replace

import pandas as pd

from ...labels import Label, how_many, list_of, phrase
from ...models.roads import torisawa_2014 as torisawa
from ...readers.layout import Table
from ...steps.step import Step
from .kinds import Roads
from .names import EXPRESSWAY

_EXPRESSWAY, _NATIONAL, _PRINCIPAL, _PREFECTURAL, _OTHER = range(5)
# Type 2 is an urban expressway, and type 5 a designated city's principal road.
_N10_TYPES = {"1": _EXPRESSWAY, "2": _EXPRESSWAY, "3": _NATIONAL, "4": _PRINCIPAL, "5": _PRINCIPAL}
_N10_TYPES |= {"6": _PREFECTURAL, "7": _OTHER, "8": _OTHER}
_LANE_VEH_DAY = {
    _EXPRESSWAY: torisawa.NATIONAL_LANE_VEH_DAY,
    _NATIONAL: torisawa.NATIONAL_LANE_VEH_DAY,
    _PRINCIPAL: torisawa.PRINCIPAL_LANE_VEH_DAY,
}
_CODES = "N10_003", "A37_100002", "A37_000003"


def product_of(table: Table) -> tuple[str, ...]:
    return tuple(code for code in _CODES if code in table.cells)


def decoded(table: Table, settings: Roads, step: Step) -> Table:
    """Add our columns to one of MLIT's tables, unless the study fills them by other means."""
    if not product_of(table) or {"road_class"} & {*settings.columns, *settings.constants}:
        return table
    fields = table.cells.reindex(columns=[*_CODES, "N10_004", "A37_000001"]).astype("str")
    name = fields.N10_004.fillna(fields.A37_000001).str.normalize("NFKC").replace("-", None)
    name = name.str.replace(r"^(\d+号)$", r"国道\1", regex=True).astype("str")
    written = fields.N10_003.str.removesuffix(".0").str.lstrip("0")
    words = fields.A37_100002.fillna(fields.A37_000003)
    kind = written.map(_N10_TYPES).astype(float)
    for word, meant in (("国道", _NATIONAL), ("県道", _PREFECTURAL), ("町村道", _OTHER)):
        kind = kind.mask(words.str.contains(word), meant)
    if (unknown := kind.isna()).any():
        codes = list_of(map(phrase, sorted(written.fillna(words).fillna("none")[unknown].unique())))
        message = Label(
            "road_type_unknown",
            "{path}: {count} of a type that we don't know ({codes}), taken as open prefectural "
            "roads. 'where' can leave them out.",
            path=table.path,
            count=how_many(unknown.sum(), "road"),
            codes=codes,
        )
        step.note("warning", "road_type_unknown", message, unknown.sum(), caveat="assumed")
    kind = kind.mask(name.str.contains(EXPRESSWAY), _EXPRESSWAY)
    number = name.str.extract(r"^国道(\d+)号")[0].astype("str")
    own = (kind == _EXPRESSWAY) | (number.str.len() <= 2)
    message = Label(
        "mlit_classes",
        "{path} says neither who manages a road nor how wide it is. Expressways and national "
        "routes 1 to 58 are taken as national, and all others, municipal ones too, as "
        "prefectural. Each has 2 lanes, and roads that cross are joined unless one is an "
        "expressway.",
        path=table.path,
    )
    step.note("assumption", "mlit_classes", message, caveat="assumed")
    product = pd.Series("a37", fields.index).mask(fields.A37_000003.notna(), "a37_circuit")
    ours = {
        "road_class": own.map({True: "national", False: "prefectural"}),
        "road_name": name,
        "road_number": number,
        "lanes": "2",
        "lane_capacity_veh_day": kind.map(_LANE_VEH_DAY).fillna(torisawa.OTHER_LANE_VEH_DAY),
        "level": (kind == _EXPRESSWAY).astype(int),
        "expressway": kind == _EXPRESSWAY,
        "mlit_product": "n10" if "N10_003" in table.cells else product,
    }
    given = ours["road_class"].map(settings.lane_capacity_veh_day).astype(float)
    ours["lane_capacity_veh_day"] = given.fillna(ours["lane_capacity_veh_day"])
    added = pd.DataFrame(ours, fields.index).astype("str")
    added = added.drop(columns=[*table.cells, *settings.constants], errors="ignore")
    return replace(table, cells=table.cells.join(added))
