"""Write the pages that are derived from the code: `make docs`."""

import json
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from quakeline.data_contracts import audit
from quakeline.data_contracts.plain_views import CATALOGUE, HEADLINE_FIGURES, VIEWS
from quakeline.engine.study import SCHEMA_FILE, Header, schema_text
from quakeline.steps.datasets import Dataset
from quakeline.steps.settings import models_in
from quakeline.tasks.registry import CONTRACTS, KINDS
from quakeline.warehouse.schema import SQL_TYPES, shown_columns

NOTICE = "Generated from the code by `make docs`."


def settings(model: type[BaseModel], but: set[str], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        if name in but:
            continue
        key, inner = prefix + (field.alias or name), next(models_in(field.annotation), None)
        default = "required"
        if not field.is_required():
            value = to_jsonable_python(field.default)
            unset = value in (None, {}, []) or isinstance(field.default, BaseModel)
            default = "" if unset else f"`{json.dumps(value).strip(chr(34))}`"
        yield f"| `{key}` | {default} | {field.description} |"
        if inner:
            named = getattr(field.annotation, "__origin__", None) is dict
            yield from settings(inner, set(), f"{key}.NAME." if named else f"{key}.")


def settings_table(model: type[BaseModel], but: set[str]) -> list[str]:
    rows = list(settings(model, but))
    return ["| Key | Default | Meaning |", "|---|---|---|", *rows, ""] if rows else []


def study_reference() -> Iterator[str]:
    yield from (
        "# Study reference",
        "",
        f"{NOTICE} [Your own data](data.md) shows these in use.",
        "",
    )
    yield from ("## The study", "", *settings_table(Header, set()))
    yield "`datasets`, `models` and `analyses` each map a step's name to its `kind` and settings."
    yield from ("Any step may have a `description`.", "")
    yield from ("## Every dataset", "", *settings_table(Dataset, {"description"}))
    for section in ("datasets", "models", "analyses"):
        yield from (f"## {section.capitalize()}", "")
        for kind in KINDS.values():
            if kind.section == section:
                common = set(Dataset.model_fields) if section == "datasets" else {"description"}
                tables = ", ".join(
                    f"[`{c.table}`](tables.md#{c.schema}{c.name})" for c in kind.tables
                )
                yield from (f"### `{kind.name}`", "", f"{kind.settings.__doc__}", "")
                yield from (*settings_table(kind.settings, common), f"Tables: {tables}.", "")


def dictionary() -> Iterator[str]:
    yield from ("# Tables", "", f"{NOTICE} The warehouse has the same words as comments.", "")
    order = ["main", "results", "models", "inputs", "audit"]
    for contract in sorted(
        (CATALOGUE, *(v.contract for v in (HEADLINE_FIGURES, *VIEWS)), *CONTRACTS, *audit.ALL),
        key=lambda c: order.index(c.schema),
    ):
        yield from (f"## {contract.table}", "", f"{contract.grain}.", "")
        yield from ("| Column | Type | Meaning |", "|---|---|---|")
        for column in shown_columns(contract):
            marks = ", key" * (column.name in contract.key) + ", optional" * column.optional
            type_ = SQL_TYPES[column.type].split("(")[0]
            yield f"| `{column.name}` | {type_}{marks} | {column.comment} |"
        yield ""
        if contract.rules:
            yield from ("Rules:", "", *(f"- {rule.text}" for rule in contract.rules), "")


def pages() -> dict[str, str]:
    return {
        "study.md": "\n".join(study_reference()),
        "tables.md": "\n".join(dictionary()),
        SCHEMA_FILE: schema_text(),
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / name).write_text(text, encoding="utf-8")
