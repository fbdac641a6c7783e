"""A downtime step's settings, with each name spelt as it is where it is defined."""

from typing import Any

import pandas as pd

from ...data_contracts.columns import SITE
from ...data_contracts.downtime import COMPONENTS
from ...data_contracts.hazard.sites import SITES
from ...data_contracts.hazard.sources import SOURCES
from ...data_contracts.names import Naming
from ...problems import InputError
from ...steps.joins import Known
from ...steps.settings import Key
from ...steps.step import Step
from .kinds import Annual, Downtime, Gate, Measure

MEASURES = Naming("measure")


def components_of(settings: Downtime, step: Step) -> pd.DataFrame:
    table = step.table(settings.components, COMPONENTS)
    return table.assign(
        site=_sites(settings, step).column(table.site, step.path_of(settings.components))
    )


def respelt(settings: Downtime, step: Step) -> Downtime:
    names = [*step.table(settings.components, COMPONENTS).component, *settings.routes]
    nodes = Known(step, Naming("node"), [*names, *settings.tree], "the tree and its components")
    measures = Known(step, MEASURES, [*settings.measures, "none"], "'measures'")
    new: dict[str, Any] = {
        "top": nodes.name(settings.top, ("top",)),
        "tree": {n: _gate(gate, nodes, step, ("tree", n)) for n, gate in settings.tree.items()},
        "compare": settings.compare and nodes.each(settings.compare, ("compare",)),
        "measures": {n: _measure(m, nodes, ("measures", n)) for n, m in settings.measures.items()},
        "plans": ["+".join(measures.each(plan.split("+"), ("plans",))) for plan in settings.plans],
        "annual": settings.annual
        and _annual(
            settings.annual, str(settings.on_sources.sources), _sites(settings, step), step
        ),
    }
    if joint := settings.simulation:
        key = ("simulation", "waits_for")
        waits = {
            name: sorted(set(nodes.each(others, key)))
            for name, others in nodes.keys(joint.waits_for, key).items()
        }
        new["simulation"] = joint.model_copy(update={"waits_for": waits})
    return settings.model_copy(update=new)


def _sites(settings: Downtime, step: Step) -> Known:
    return Known(step, SITE, step.table(settings.sites, SITES).site, step.path_of(settings.sites))


def _gate(gate: Gate, nodes: Known, step: Step, key: Key) -> Gate:
    if vote := gate.at_least:
        inputs = nodes.each(vote.of, key)
        if len(set(inputs)) < len(inputs):
            raise InputError(step.problem(key, "an input is named twice, and would vote twice."))
        return gate.model_copy(update={"at_least": vote.model_copy(update={"of": inputs})})
    logic = "any" if gate.any else "all"
    return gate.model_copy(update={logic: nodes.each(getattr(gate, logic), key)})


def _measure(measure: Measure, nodes: Known, key: Key) -> Measure:
    backed = nodes.keys(measure.back_up, (*key, "back_up"))
    return measure.model_copy(
        update={
            "strengthen": nodes.keys(measure.strengthen, (*key, "strengthen")),
            "back_up": {
                node: nodes.name(spare, (*key, "back_up")) for node, spare in backed.items()
            },
        }
    )


def _annual(annual: Annual, name: str, sites: Known, step: Step) -> Annual:
    if not annual.by_source:
        return annual
    ids, key = step.table(name, SOURCES).source_id, ("annual", "by_source")
    by_source = {
        source: effects.model_copy(
            update={
                water: sites.keys(getattr(effects, water), (*key, source, water))
                for water in ("tsunami_height_m", "depth_m")
            }
        )
        for source, effects in annual.by_source.items()
    }
    sources = Known(step, Naming("source"), ids, step.path_of(name))
    return annual.model_copy(update={"by_source": sources.keys(by_source, key)})
