"""The study file's JSON Schema, from the same classes that check it."""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from ..steps.kind import SECTIONS
from ..tasks.registry import KINDS
from .study import Header

SCHEMA_FILE = "study.schema.json"


def schema_text() -> str:
    models = [Header, *(kind.settings for kind in KINDS.values())]
    found, definitions = models_json_schema([(model, "validation") for model in models])
    definitions = _as_yaml_gives_it(definitions)["$defs"]

    def definition(model: type) -> Any:
        return definitions.pop(found[model, "validation"]["$ref"].rpartition("/")[2])

    study = definition(Header)
    study["properties"]["schedule"]["anyOf"].append({"type": "string"})
    for section in SECTIONS:
        kinds = [kind for kind in KINDS.values() if kind.section == section]
        for kind in kinds:
            definitions[kind.name] = entry = definition(kind.settings)
            entry["properties"]["kind"] = {"const": kind.name}
        step = {
            "type": "object",
            "required": ["kind"],
            "properties": {"kind": {"enum": [kind.name for kind in kinds]}},
            "allOf": [
                {
                    "if": {"required": ["kind"], "properties": {"kind": {"const": kind.name}}},
                    "then": {"$ref": f"#/$defs/{kind.name}"},
                }
                for kind in kinds
            ],
        }
        study["properties"][section] = {"type": ["object", "null"], "additionalProperties": step}
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "Quakeline study"}
    return json.dumps(head | study | {"$defs": definitions}, ensure_ascii=False, indent=1) + "\n"


def _as_yaml_gives_it(schema: Any) -> Any:
    """We read every scalar as text, but an editor makes 001 a number, and may leave 1e6 as text."""
    if isinstance(schema, list):
        return list(map(_as_yaml_gives_it, schema))
    if not isinstance(schema, dict):
        return schema
    loose = {key: _as_yaml_gives_it(value) for key, value in schema.items()}
    if isinstance(loose.get("title"), str):
        del loose["title"]
    loose.pop("propertyNames", None)
    if loose.pop("x-or-class", False) or loose.pop("x-amount", False):  # such as 5- or 20億円
        loose["type"] = ["number", "string"]
    elif loose.get("type") == "string" and "enum" not in loose:
        loose["type"] = ["string", "number", "boolean"]
    elif loose.get("type") in ("number", "integer") and "enum" not in loose:
        loose |= {"type": ["number", "string"], "pattern": r"^[-+]?[0-9.]+([eE][-+]?[0-9]+)? ?%?$"}
    elif loose.pop("x-one-or-many", False):
        kept = {key: loose.pop(key) for key in ("description", "default") if key in loose}
        return kept | {"anyOf": [loose, loose["items"]]}
    return loose
