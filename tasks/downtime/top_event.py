"""The analysis top_event."""

import pandas as pd

from ...data_contracts.downtime import BASIC_EVENTS, EVENT_IMPORTANCE, GATE_INPUTS, GATES, TOP_EVENT
from ...data_contracts.names import Naming
from ...labels import Label, how_many, list_of
from ...models.downtime import fault_tree
from ...models.downtime.fault_tree import Diagram, TooLarge, numbered
from ...models.risk.estimates import ranks
from ...problems import InputError, suggest
from ...steps.joins import Known
from ...steps.step import Step, Tables
from .fault_tree import in_order, too_large
from .kinds import TopEvent


def check(settings: TopEvent, step: Step) -> None:
    _top(settings, step)


def compute(settings: TopEvent, step: Step) -> Tables:
    top, events = _top(settings, step), step.table(settings.tree, BASIC_EVENTS)
    gates = step.table(settings.tree, GATES).set_index("gate")
    inputs = step.table(settings.tree, GATE_INPUTS).groupby("gate")["input"].agg(list).to_dict()
    logic = {name: (gate["operator"], gate["k"]) for name, gate in gates.to_dict("index").items()}
    order = in_order(inputs, lambda name, cycle: step.problem(("tree",), cycle))
    tree, number = numbered(
        events.event, {name: (*logic[name], inputs[name]) for name in order if name in logic}
    )
    try:
        diagram = Diagram.of(tree, [number[top]], settings.max_nodes)
    except TooLarge:
        raise too_large(step, settings.max_nodes) from None
    [probability], birnbaum = diagram.with_birnbaum(events.probability.to_numpy()[:, None])
    beneath = events.index.isin(tree.below(number[top]))
    if not beneath.all():
        message = Label(
            "unused_events",
            "{count} not beneath '{top}': {events}.",
            count=how_many((~beneath).sum(), "event"),
            top=top,
            events=list_of(events.event[~beneath]),
        )
        step.note("warning", "unused_events", message, (~beneath).sum(), caveat="left_out")

    events = events.assign(birnbaum=birnbaum[:, 0].clip(-1, 1))[beneath]
    terms = probability, events.probability.to_numpy(), events.birnbaum.to_numpy()
    step.headline(top, Label("probability", "Probability"), probability)
    summary = {
        "gate": top,
        "probability": min(probability, 1),
        "events": len(events),
        "diagram_nodes": len(diagram.nodes),
    }
    return {
        TOP_EVENT: pd.DataFrame([summary]),
        EVENT_IMPORTANCE: events.assign(
            rank=ranks(events.birnbaum.to_numpy()),
            criticality=fault_tree.criticality(*terms),
            risk_achievement_worth=fault_tree.risk_achievement_worth(*terms),
            risk_reduction_worth=fault_tree.risk_reduction_worth(*terms),
        ),
    }


def _top(settings: TopEvent, step: Step) -> str:
    gates = set(step.table(settings.tree, GATES).gate)
    tops = sorted(gates - set(step.table(settings.tree, GATE_INPUTS)["input"]))
    top = settings.top
    if top and top not in set(step.table(settings.tree, BASIC_EVENTS).event):
        top = Known(step, Naming("gate"), gates, step.path_of(settings.tree)).name(top, ("top",))
    if top in gates or (top is None and len(tops) == 1):
        return top or tops[0]
    message = (
        f"there is no gate '{settings.top}'.{suggest(settings.top, gates)}"
        if settings.top
        else "name the top gate."
    )
    raise InputError(
        step.problem(("top",), f"{message} Those that no other uses are {list_of(tops)}.")
    )
