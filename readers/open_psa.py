"""Read fault trees in the Open-PSA model exchange format, with constant probabilities."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from ..problems import InputError, Problem, raise_if_any
from .files import File
from .text import decode

OPERATORS = ("and", "or", "atleast", "not", "xor", "nand", "nor")
_REFERENCES = ("gate", "basic-event", "house-event", "event")
_CONTAINERS = ("opsa-mef", "define-fault-tree", "define-component", "model-data")
_REMARKS = ("label", "attributes")
_DEEPEST = 200


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list["_Element"] = field(default_factory=list)


@dataclass
class FaultTree:
    """Holds rows with `_file` and `_row`. A nested formula becomes a gate, `<gate>/<n>`."""

    gates: list[dict[str, Any]] = field(default_factory=list)
    inputs: list[dict[str, Any]] = field(default_factory=list)
    events: list[dict[str, Any]] = field(default_factory=list)


def read_fault_tree(files: list[File]) -> FaultTree:
    """Read one model, which may be spread over several files."""
    tree, problems = FaultTree(), []
    found = [(file, element) for file in files for element in _definitions(_parse(file))]
    parameters = {e.attributes.get("name"): e for _, e in found if e.tag == "define-parameter"}
    for file, element in found:
        name, place = (
            element.attributes.get("name"),
            {"_file": file.path, "_row": element.line, "_noun": "line"},
        )
        try:
            if element.tag == "define-gate":
                _add_gate(tree, str(name), _only_child(element), place)
            elif element.tag in ("define-basic-event", "define-house-event"):
                tree.events.append(
                    {"event": name, "probability": _constant(element, parameters), **place}
                )
            elif element.tag != "define-parameter":
                raise ValueError("this part of the format is not supported")
            elif parameters[name] is not element:
                raise ValueError("it is defined again further on")
        except ValueError as error:
            problems.append(
                Problem(
                    file.path, f"line {element.line}", f"<{element.tag}> {name or ''}: {error}."
                )
            )
    raise_if_any(problems)
    if not tree.gates:
        raise files[0].error("it defines no gate.")
    return tree


def _add_gate(tree: FaultTree, name: str, formula: _Element, place: dict[str, Any]) -> None:
    alias = formula.tag in _REFERENCES
    if not alias and formula.tag not in OPERATORS:
        raise ValueError(f"<{formula.tag}> is not supported; the gates are {', '.join(OPERATORS)}")
    arguments, vote = [formula] if alias else formula.children, formula.attributes.get("min", "")
    if formula.tag == "atleast" and not (vote.isascii() and vote.isdigit() and len(vote) < 9):
        raise ValueError(f"min is '{vote}', but must be a whole number")
    operator, k = "or" if alias else formula.tag, int(vote) if formula.tag == "atleast" else None
    tree.gates.append(
        {"gate": name, "operator": operator, "k": k, "inputs": len(arguments), **place}
    )
    for position, argument in enumerate(arguments, start=1):
        target = argument.attributes.get("name")
        if argument.tag not in _REFERENCES:
            _add_gate(tree, target := f"{name}/{position}", argument, place)
        tree.inputs.append(
            {"gate": name, "position": position, "input": target, **place, "_row": argument.line}
        )


def _constant(element: _Element, parameters: dict[str | None, _Element]) -> float:
    if element.tag == "define-house-event" and not element.children:
        return 0.0  # the format's default
    for _ in range(len(parameters) + 1):
        value = _only_child(element)
        if value.tag in ("float", "int", "bool", "constant"):
            text = value.attributes.get("value", "").strip()
            try:
                return float({"true": "1", "false": "0"}.get(text, text))
            except ValueError:
                raise ValueError(f"its value is '{text}', but must be a number") from None
        if value.tag != "parameter":
            raise ValueError(f"<{value.tag}> is not supported; give the probability as <float>")
        if value.attributes.get("name") not in parameters:
            raise ValueError(f"there is no parameter '{value.attributes.get('name')}'")
        element = parameters[value.attributes.get("name")]
    raise ValueError("its parameters form a cycle")


def _only_child(element: _Element) -> _Element:
    if len(element.children) != 1:
        raise ValueError(f"it must hold one formula or value, and has {len(element.children)}")
    return element.children[0]


def _definitions(element: _Element) -> Iterator[_Element]:
    for child in element.children:
        yield from _definitions(child) if child.tag in _CONTAINERS else [child]


def _parse(file: File) -> _Element:
    parser, path = expat.ParserCreate("utf-8"), [_Element("", {}, 0)]

    def refuse(message: str) -> InputError:
        return file.error(message, f"line {parser.CurrentLineNumber}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(path) == 1 and tag != "opsa-mef":
            raise refuse(f"it begins with <{tag}>, where an Open-PSA model has <opsa-mef>.")
        if len(path) > _DEEPEST:
            raise refuse("it is nested too deeply.")
        element = _Element(tag, attributes, parser.CurrentLineNumber)
        path[-1].children += [element] * (tag not in _REMARKS)
        path.append(element)

    def entity(name: str, *_: object) -> None:
        raise refuse(f"it uses the XML entity '{name}', and entities are not expanded.")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: path.pop()
    parser.EntityDeclHandler = parser.SkippedEntityHandler = entity
    try:
        parser.Parse(decode(file)[0].encode(), True)
    except expat.ExpatError as error:
        raise file.error(
            f"it is not valid XML: {expat.ErrorString(error.code)}.", f"line {error.lineno}"
        ) from error
    return path[0]
