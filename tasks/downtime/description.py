"""From a downtime step's names to a numbered system, with every problem among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ...data_contracts.columns import CURVE, MEASURE_COLUMNS, SITE, STRUCTURE
from ...data_contracts.curves import MEASURE_OF
from ...data_contracts.downtime import COMPONENTS
from ...data_contracts.hazard.sites import SITES
from ...data_contracts.hazard.sources import SOURCES
from ...data_contracts.names import Naming
from ...labels import Label, how_many, list_of, phrase
from ...models.arrays import Objects
from ...models.downtime.fault_tree import with_back_ups
from ...models.downtime.plans import measure_cost
from ...models.downtime.system import Leaves, Measure, System
from ...models.hazard.midorikawa_1999 import SHAKING_MEASURES
from ...models.works.retrofit import present_worth
from ...problems import InputError, Problem, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.settings import Key
from ...steps.step import Step
from ..fragility.fragility_curves import curves_of
from .causes import by_cause, other_curves
from .components import listed
from .fault_tree import in_order
from .kinds import Annual, Downtime, GateOptions, MeasureOptions

MEASURES = Naming("measure")


def components_of(settings: Downtime, step: Step) -> pd.DataFrame:
    table = listed(step, settings.components)
    return table.assign(
        site=_sites(settings, step).column(table.site, step.path_of(settings.components))
    )


def respelt(settings: Downtime, step: Step) -> Downtime:
    """Return the settings with each name spelt as it is where it is defined."""
    names = [*listed(step, settings.components).component, *settings.routes]
    nodes = Known(step, Naming("node"), [*names, *settings.tree], "the tree and its components")
    measures = Known(step, MEASURES, [*settings.measures, "none"], "'measures'")
    sites = _sites(settings, step)
    new: dict[str, Any] = {
        "top": nodes.name(settings.top, ("top",)),
        "tree": {n: _gate(gate, nodes, step, ("tree", n)) for n, gate in settings.tree.items()},
        "compare": settings.compare and nodes.each(settings.compare, ("compare",)),
        "measures": {
            n: _measure(m, nodes, sites, ("measures", n)) for n, m in settings.measures.items()
        },
        "plans": ["+".join(measures.each(plan.split("+"), ("plans",))) for plan in settings.plans],
        "annual": settings.annual
        and _annual(settings.annual, str(settings.on_sources.sources), sites, step),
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


def _gate(gate: GateOptions, nodes: Known, step: Step, key: Key) -> GateOptions:
    if vote := gate.at_least:
        inputs = nodes.each(vote.of, key)
        if len(set(inputs)) < len(inputs):
            raise InputError(step.problem(key, "an input is named twice, and would vote twice."))
        return gate.model_copy(update={"at_least": vote.model_copy(update={"of": inputs})})
    logic = "any" if gate.any else "all"
    return gate.model_copy(update={logic: nodes.each(getattr(gate, logic), key)})


def _measure(measure: MeasureOptions, nodes: Known, sites: Known, key: Key) -> MeasureOptions:
    backed = nodes.keys(measure.back_up, (*key, "back_up"))
    return measure.model_copy(
        update={
            "strengthen": nodes.keys(measure.strengthen, (*key, "strengthen")),
            "sites": measure.sites and sites.each(measure.sites, (*key, "sites")),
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


class _Nodes:
    """Checks a step's gates, components and measures by name, and gathers their `problems`.

    `order` has the nodes in use, each after its inputs.
    """

    def __init__(self, settings: Downtime, step: Step) -> None:
        self._settings, self._step = settings, step
        self.problems: list[Problem] = []
        self.components = components_of(settings, step).set_index("component")
        self.gates = {name: gate.vote for name, gate in settings.tree.items()}
        in_plans = sorted(settings.measures, key=lambda name: (name.casefold(), name))
        self.measures = {name: settings.measures[name] for name in in_plans}
        self.waits = settings.simulation.waits_for if settings.simulation else {}
        self.backups = [
            (m, node, other)
            for m, measure in self.measures.items()
            for node, other in sorted(measure.back_up.items())
        ]
        self._check_names()
        self.order = self._used_in_order()
        self._check_use(set(self.order))

    def _add_problem(self, key: Key, message: str) -> None:
        self.problems.append(self._step.problem(key, message))

    def _mentions(self) -> list[tuple[Key, str]]:
        """Return the names that have to be in use, and where they are given."""
        settings = self._settings
        return [
            *((("compare", at), name) for at, name in enumerate(settings.compare or ())),
            *((("measures", m, "back_up", node), node) for m, node, _ in self.backups),
            *(
                (("measures", m, "strengthen", name), name)
                for m, measure in self.measures.items()
                for name in measure.strengthen
            ),
            *((("simulation", "waits_for", name), name) for name in self.waits),
        ]

    def _check_names(self) -> None:
        settings = self._settings
        known = [*self.components.index, *settings.routes, *self.gates]
        for name in sorted({name for name in known if known.count(name) > 1}):
            self._add_problem(
                ("tree" if name in self.gates else "routes", name),
                "a component or route has this name too.",
            )
        named: list[tuple[Key, str]] = [
            (("top",), settings.top),
            *(
                (("tree", gate), name)
                for gate, (_, inputs) in self.gates.items()
                for name in inputs
            ),
            *((("measures", m, "back_up", node), other) for m, node, other in self.backups),
            *(
                (("simulation", "waits_for", name), other)
                for name, others in self.waits.items()
                for other in others
            ),
            *self._mentions(),
        ]
        for key, name in named:
            if name not in known:
                self._add_problem(
                    key, f"there is no gate, component or route '{name}'.{suggest(name, known)}"
                )
        for name, measure in self.measures.items():
            if "+" in name or name == "none":
                self._add_problem(
                    ("measures", name), "a measure's name can't be 'none' or have a '+'."
                )
            if measure.annual_cost and settings.horizon_years is None:
                self._add_problem(
                    ("measures", name, "annual_cost"), "an annual cost needs 'horizon_years'."
                )
        for at, plan in enumerate(settings.plans):
            for name in set(plan.split("+")) - {*self.measures, "none"}:
                self._add_problem(
                    ("plans", at), f"there is no measure '{name}'.{suggest(name, self.measures)}"
                )
        raise_if_any(self.problems)

    def _used_in_order(self) -> list[str]:
        inputs = {name: list(gate_inputs) for name, (_, gate_inputs) in self.gates.items()}
        for _, node, other in self.backups:
            inputs.setdefault(node, []).append(other)
        inputs.setdefault(self._settings.top, [])
        order = in_order(
            inputs,
            lambda name, cycle: self._step.problem(
                ("tree", name) if name in self.gates else ("measures",),
                f"these nodes, with their back-ups, form a cycle: {cycle}.",
            ),
        )
        used = {self._settings.top}
        for name in reversed(order):
            used.update(inputs.get(name, ()) if name in used else ())
        # Something that a repair waits for, such as an access road, need not be in the tree.
        awaited = sorted(
            {other for others in self.waits.values() for other in others} - used - set(self.gates)
        )
        return awaited + [name for name in order if name in used]

    def _check_use(self, used: set[str]) -> None:
        kinds = self.components["type"].to_dict() | dict.fromkeys(self._settings.routes, "route")
        for key, name in self._mentions():
            if name not in used:
                self._add_problem(
                    key,
                    f"'{name}' is not beneath '{self._settings.top}', so this would do nothing.",
                )
            elif key[-2] == "strengthen" and kinds.get(name) not in ("repairable", "stock"):
                self._add_problem(
                    key,
                    f"'{name}' is a {kinds.get(name, 'gate')}. Only a repairable component or a "
                    "stock can be strengthened.",
                )
        for name, others in self.waits.items():
            if kinds.get(name) not in ("repairable", "port") or any(
                kinds.get(other, "stock") == "stock" for other in others
            ):
                self._add_problem(
                    ("simulation", "waits_for", name),
                    "only a repair can wait, and only for a repair or a route.",
                )
        spreads: dict[tuple[str, str, str], float] = {}
        for m, measure in self.measures.items():
            for name, change in measure.strengthen.items():
                own = "tsunami" if self.components.measure.get(name) == "depth_m" else "shaking"
                causes: Sequence[str] = measure.cause or [own]
                for cause, field in product(causes, ("beta", "days_beta")):
                    if (value := getattr(change, field)) and spreads.setdefault(
                        (name, cause, field), value
                    ) != value:
                        self._add_problem(
                            ("measures", m, "strengthen", name),
                            f"another measure gives it a different {field}.",
                        )
        for what, names in (
            ("component", self.components.index),
            ("gate or route", [*self.gates, *self._settings.routes]),
        ):
            if unused := [name for name in names if name not in used]:
                message = Label(
                    "unused_nodes",
                    "No tree uses the {what} {names}.",
                    what=phrase(what),
                    names=list_of(unused, 50),
                )
                self._step.note("warning", "unused_nodes", message, len(unused), caveat="left_out")


_SCALE = {column.name: column.at_most for column in MEASURE_COLUMNS}
_NUMBERS = ("median", "beta", "response_factor", "days_median", "days_beta")


@dataclass(frozen=True)
class NamedSystem:
    """A system, and the names that the study gives its parts."""

    system: System
    top: str
    node: dict[str, int]  # each name's node with its back-ups
    leaf_names: list[str]
    site_names: list[str]
    compared: list[str]  # the nodes that are ranked as bottlenecks

    @cached_property
    def leaf(self) -> dict[str, int]:
        """Each name's leaf, as it is on its own."""
        return {name: at for at, name in enumerate(self.leaf_names)}

    @cached_property
    def shaken_in(self) -> Objects:
        """By leaf, the measure in which its component needs the shaking, if it does."""
        leaves = self.system.leaves
        found = np.where(np.isin(leaves.measure, SHAKING_MEASURES), leaves.measure, "")
        on_ground = leaves.component[leaves.measure == "pgd_cm"]
        found[on_ground[found[on_ground] == ""]] = "jma_intensity"
        return np.asarray(found[leaves.component])

    def leaves_of(self, name: str) -> list[int]:
        """Return a component's leaf for each cause, or a route's one leaf."""
        return np.flatnonzero(self.system.leaves.component == self.leaf[name]).tolist()

    def plan(self, name: str) -> int:
        taken = name.split("+")
        return sum(1 << at for at, own in enumerate(self.system.measures) if own.name in taken)


def describe(settings: Downtime, step: Step) -> NamedSystem:
    """Return the system of settings that have been `respelt`."""
    nodes = _Nodes(settings, step)
    table = _leaf_table(settings, step, nodes)
    raise_if_any(nodes.problems)
    cause = np.where(table.measure == "depth_m", "tsunami", "shaking")
    table = table.assign(cause=cause, component=table.index).rename_axis(None)
    is_switch = table["type"] == "off"
    added = by_cause(settings, step, table[~is_switch])
    table = pd.concat([table[~is_switch], added.leaves, table[is_switch]])
    leaf = {name: at for at, name in enumerate(table.index)}
    site_names = sorted(set(table.site.dropna()))
    back_ups = [(node, spare, leaf[f"{name}\0{node}"]) for name, node, spare in nodes.backups]
    order, gates = [], dict(nodes.gates)
    for name in nodes.order:
        own = added.gates(name)
        order += [*(inputs[0] for _, inputs in list(own.values())[:-1]), *(own or [name])]
        gates |= own
    order = [*table.index[table["type"].isin(["ground", "works"])], *order]
    in_tree = {added.in_tree(name): at for name, at in leaf.items()}
    tree, number = with_back_ups(order, in_tree, gates, back_ups)
    number = {name: number[name] for name in nodes.order}
    leaves = Leaves(
        table["type"].to_numpy(object),
        pd.Index(site_names).get_indexer(table.site),
        table.measure.fillna("").to_numpy(object),
        cause=table.cause.to_numpy(object),
        component=table.index.get_indexer(table.component),
        exposed=np.ones(len(table)),
        **{name: table[name].astype(float).fillna(1.0).to_numpy(copy=True) for name in _NUMBERS},
    )
    worth, measures = present_worth(settings.discount_rate, settings.horizon_years or 0), []
    for name, measure in nodes.measures.items():
        cost = measure_cost(measure.cost or 0, measure.annual_cost or 0, worth)
        changes = _changes(settings, step, table, name)
        helps = tree.helped_by([at for at, _ in changes], [number[n] for n in measure.back_up])
        switches = tuple(leaf[f"{name}\0{node}"] for node in measure.back_up)
        measures.append(Measure(name, cost, changes, switches, helps))
    pairs = [(leaf[own], leaf[other]) for own, each in added.conditions.items() for other in each]
    conditions = np.array(pairs, int).reshape(-1, 2)
    system = System(tree, leaves, number[settings.top], tuple(measures), conditions)
    _record_doubts(step, nodes, system, list(table.component))
    compared = dict.fromkeys(settings.compare or (name for name in number if name in leaf))
    return NamedSystem(system, settings.top, number, list(leaf), site_names, list(compared))


def _changes(
    settings: Downtime, step: Step, table: pd.DataFrame, name: str
) -> dict[tuple[int, str], float]:
    """Return what a measure sets, by leaf and field. Refuse one that has nothing to act on."""
    measure, missing = settings.measures[name], []
    changes: dict[tuple[int, str], float] = {}
    for component, change in measure.strengthen.items():
        own, values = table.component == component, change.model_dump(exclude_none=True)
        for cause in measure.cause or [table.cause[component]]:
            leaves = np.flatnonzero(own & (table.cause == cause) & table.measure.notna())
            changes |= {(at, field): values[field] for at in leaves.tolist() for field in values}
            missing += [(component, cause)] * (not len(leaves))
    works = np.flatnonzero(table.work == name).tolist()
    changes |= {(at, "exposed"): 1 - measure.prevents for at in works}
    for cause, site in product(measure.cause or (), measure.sites or [""]):
        here = table[(table.site == site) | (not site)]
        if measure.prevents and not (here.cause[here.measure.notna()] == cause).any():
            missing.append((f"the site '{site}'" if site else "any site", cause))
    if missing and all(n in step.upstream for n in filter(None, [settings.fragility])):
        what, cause = missing[0]
        needs = "a row for shaking, or the measure a 'cause'"
        if cause != "shaking":
            needs = f"a row in {MEASURE_OF[cause]}"
            needs += f", and the step a {cause} model as 'ground_failure'" * (cause != "tsunami")
        message = (
            f"there is no curve for {cause} at {what}, so this would do nothing. Give {needs}."
        )
        raise InputError(step.problem(("measures", name), message))
    return changes


def _leaf_table(settings: Downtime, step: Step, nodes: _Nodes) -> pd.DataFrame:
    names = [name for name in nodes.order if name not in nodes.gates]
    table = nodes.components.reindex([*names, *(f"{m}\0{node}" for m, node, _ in nodes.backups)])
    table["type"] = table["type"].fillna(pd.Series("route", names)).fillna("off")
    table.loc[table["type"] == "port", "measure"] = "jma_intensity"
    path, sites = step.path_of(settings.components), set(step.table(settings.sites, SITES).site)
    for name, site in table.site[table.site.notna() & ~table.site.isin(sites)].items():
        message = (
            f"its site '{site}' is not in {step.path_of(settings.sites)}.{suggest(site, sites)}"
        )
        nodes.problems.append(Problem(path, f"component '{name}'", message))
    if settings.fragility and settings.fragility not in step.upstream:
        return table  # not fitted yet
    curves = (
        curves_of(step, settings.fragility).set_index(["structure", "state"])
        if settings.fragility
        else None
    )
    others = other_curves(settings, step).set_index(["structure", "state"]).index
    if curves is not None:
        for column in (STRUCTURE, *COMPONENTS.only("state")):
            fitted = curves.index.append(others).unique(column.name)
            known = Known(step, column, fitted, f"'{settings.fragility}'")
            table[column.name] = known.column(table[column.name], path)
    for name, row in table[table.structure.notna()].iterrows():
        key = row.structure, "1" if pd.isna(row.state) else row.state
        if curves is not None and key in curves.index:
            table.loc[name, list(CURVE)] = curves.loc[key, list(CURVE)]
            continue
        if key in others and curves is not None and key[0] not in curves.index.unique(0):
            continue  # only failed ground harms it
        has = (
            "the step names no 'fragility'"
            if curves is None
            else f"'{settings.fragility}' has {list_of(map(' state '.join, curves.index))}"
        )
        nodes.problems.append(
            Problem(
                path,
                f"component '{name}'",
                f"there is no curve for {key[0]} state {key[1]}: {has}.",
            )
        )
    if fitted := table.structure.notna().sum():
        step.note(
            "info",
            "fitted_curves",
            f"{how_many(fitted, 'component')} with curves from '{settings.fragility}'.",
            fitted,
        )
    return table


def _record_doubts(step: Step, nodes: _Nodes, system: System, leaf_names: list[str]) -> None:
    note, leaves = step.note, system.leaves
    scale = np.array([_SCALE.get(measure, np.inf) for measure in leaves.measure])
    if beyond := [leaf_names[at] for at in np.flatnonzero(leaves.median > 2 * scale)]:
        message = Label(
            "median_off_scale",
            "The median of {components} is far above any earthquake's. Is its measure right?",
            components=list_of(beyond),
        )
        note("warning", "median_off_scale", message)
    for measure in system.measures:
        for (leaf, field), value in measure.changes.items():
            if field == "median" and value < leaves.median[leaf]:
                message = Label(
                    "measure_weakens",
                    "'{measure}' lowers the median of {component} from {before:g} to {after:g}.",
                    measure=measure.name,
                    component=leaf_names[leaf],
                    before=leaves.median[leaf],
                    after=value,
                )
                note("warning", "measure_weakens", message)
    awaited = {other for others in nodes.waits.values() for other in others}
    if backed := sorted(awaited & {node for _, node, _ in nodes.backups}):
        message = Label(
            "wait_ignores_back_up",
            "Repairs wait for {components} to be repaired, whatever backs it up.",
            components=list_of(backed),
        )
        note("warning", "wait_ignores_back_up", message)
