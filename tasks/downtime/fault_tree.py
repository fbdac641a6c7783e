"""The dataset fault_tree, and the errors that all trees share."""

from collections.abc import Callable, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

import pandas as pd

from ...data_contracts.downtime import BASIC_EVENTS, GATE_INPUTS, GATES
from ...ingest.column_options import TABLE_OPTIONS, refuse_settings
from ...labels import how_many
from ...problems import InputError, Problem, raise_if_any, suggest
from ...readers.archives import unpack
from ...readers.open_psa import read_fault_tree
from ...steps.step import Step, Tables
from .kinds import FaultTree


def compute(settings: FaultTree, step: Step) -> Tables:
    refuse_settings(settings, step, (*TABLE_OPTIONS, "encoding"), "tables, not to a fault tree")
    files = unpack(step.files)
    tree = read_fault_tree([file for file in files if file.suffix == ".xml"] or files)
    gates, events = {row["gate"]: row for row in tree.gates}, {row["event"] for row in tree.events}
    known = sorted(filter(None, {*gates, *events}))

    def problem(row: dict, message: str) -> Problem:
        return Problem(row["_file"], f"line {row['_row']}", message)

    unknown = [
        row for row in tree.inputs if row["input"] not in gates and row["input"] not in events
    ]
    raise_if_any(
        [
            *(
                problem(
                    row,
                    f"gate '{row['gate']}' has the input '{row['input']}', which is not "
                    f"defined.{suggest(str(row['input']), known) if at < 20 else ''}",
                )
                for at, row in enumerate(unknown)
            ),
            *(
                problem(row, f"'{name}' is both a gate and an event.")
                for name, row in gates.items()
                if name in events
            ),
        ]
    )
    inputs: dict[str, list[str]] = {}
    for row in tree.inputs:
        inputs.setdefault(row["gate"], []).append(row["input"])
    in_order(
        inputs, lambda name, cycle: problem(gates[name], f"these gates form a cycle: {cycle}.")
    )
    step.note(
        "info", "tree_read", f"{how_many(len(gates), 'gate')} and {how_many(len(events), 'event')}."
    )
    return {
        GATES: pd.DataFrame(tree.gates),
        GATE_INPUTS: pd.DataFrame(tree.inputs),
        BASIC_EVENTS: pd.DataFrame(tree.events),
    }


def in_order(
    inputs: Mapping[str, Iterable[str]], cycle_problem: Callable[[str, str], Problem]
) -> list[str]:
    """Put names after their inputs. `cycle_problem` takes a name in a cycle, and the cycle."""
    try:
        return list(
            TopologicalSorter({name: inputs[name] for name in sorted(inputs)}).static_order()
        )
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(cycle_problem(cycle[0], " → ".join(cycle))) from None


def too_large(step: Step, most_nodes: int) -> InputError:
    message = (
        f"the tree's decision diagram outgrows {most_nodes:,} nodes. Simplify it, or raise "
        "'max_nodes'."
    )
    return InputError(step.problem(("max_nodes",), message))
