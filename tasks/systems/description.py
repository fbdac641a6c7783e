"""From a downtime step's names to a numbered system, with every fault among them."""

import numpy as np
import pandas as pd

from ...data_contracts.maps import MEASURE_COLUMNS
from ...data_contracts.rail import CURVE
from ...data_contracts.systems import COMPONENTS, FRAGILITY, SITES
from ...models.systems.leaves import Leaves
from ...models.systems.system import Measure, System
from ...models.systems.tree import Gate, Tree
from ...problems import Problem, counted, listing, raise_if_any, suggest
from ..settings import Key
from ..step import Step
from .kinds import Downtime
from .ordering import in_order

_SCALE = {column.name: column.at_most for column in MEASURE_COLUMNS}
_NUMBERS = ("median", "beta", "response_factor", "days_median", "days_beta")


class Description:
    """`node` gives a name's node with its back-ups, and `leaf` a leaf as it is on its own."""

    def __init__(self, settings: Downtime, step: Step) -> None:
        self._settings, self._step = settings, step
        self._problems: list[Problem] = []
        self._components = step.table(settings.components, COMPONENTS).set_index("component")
        self._gates = {
            name: (gate.at_least.k, gate.at_least.of)
            if gate.at_least
            else (1, gate.any)
            if gate.any
            else (len(gate.all or ()), gate.all or [])
            for name, gate in settings.tree.items()
        }
        self._measures = dict(
            sorted(settings.measures.items(), key=lambda item: (item[0].casefold(), item[0]))
        )
        self._backups = [
            (m, node, other)
            for m, own in self._measures.items()
            for node, other in sorted(own.back_up.items())
        ]
        self._check_names()
        order = self._used_in_order()
        self._check_use(set(order))
        table = self._leaf_table([name for name in order if name not in self._gates])
        raise_if_any(self._problems)

        self.leaf_names = list(table.index)
        self.leaf = {name: at for at, name in enumerate(self.leaf_names)}
        self.site_names = sorted(set(table.site.dropna()))
        self.node: dict[str, int] = {}
        tree = self._tree(order)
        leaves = Leaves(
            table["type"].to_numpy(object),
            pd.Index(self.site_names).get_indexer(table.site),
            table.measure.fillna("").to_numpy(object),
            *table[list(_NUMBERS)].astype(float).fillna(1.0).to_numpy().T.copy(),
        )
        measures = tuple(self._measure(name, tree) for name in self._measures)
        self.system = System(tree, leaves, self.node[settings.top], measures)
        self._record_doubts()
        self.compared = list(
            dict.fromkeys(settings.compare or (name for name in self.node if name in self.leaf))
        )

    def plan(self, name: str) -> int:
        return sum(
            1 << at for at, measure in enumerate(self._measures) if measure in name.split("+")
        )

    def _record_doubts(self) -> None:
        note, leaves = self._step.note, self.system.leaves
        scale = np.array([_SCALE.get(measure, np.inf) for measure in leaves.measure])
        if beyond := [self.leaf_names[at] for at in np.flatnonzero(leaves.median > 2 * scale)]:
            note(
                "warning",
                "median_off_scale",
                f"The median of {listing(beyond)} is far above any earthquake's. Is its measure "
                "right?",
            )
        for measure in self.system.measures:
            for (leaf, field), value in measure.changes.items():
                if field == "median" and value < leaves.median[leaf]:
                    message = (
                        f"'{measure.name}' lowers the median of {self.leaf_names[leaf]} from "
                        f"{leaves.median[leaf]:g} to {value:g}."
                    )
                    note("warning", "measure_weakens", message)
        awaited = {other for others in self._waited_for().values() for other in others}
        if backed := sorted(awaited & {node for _, node, _ in self._backups}):
            note(
                "warning",
                "wait_ignores_back_up",
                f"Repairs wait for {listing(backed)} to be repaired, whatever backs it up.",
            )

    def _fault(self, key: Key, message: str) -> None:
        self._problems.append(self._step.problem(key, message))

    def _mentions(self) -> list[tuple[Key, str]]:
        """Names that have to be in use, and where they are given."""
        settings = self._settings
        waits = settings.simulation.waits_for if settings.simulation else {}
        return [
            *((("compare", at), name) for at, name in enumerate(settings.compare or ())),
            *((("measures", m, "back_up", node), node) for m, node, _ in self._backups),
            *(
                (("measures", m, "strengthen", name), name)
                for m, own in self._measures.items()
                for name in own.strengthen
            ),
            *((("simulation", "waits_for", name), name) for name in waits),
        ]

    def _waited_for(self) -> dict[str, list[str]]:
        return self._settings.simulation.waits_for if self._settings.simulation else {}

    def _check_names(self) -> None:
        settings = self._settings
        known = [*self._components.index, *settings.routes, *self._gates]
        for name in sorted({name for name in known if known.count(name) > 1}):
            self._fault(
                ("tree" if name in self._gates else "routes", name),
                "a component or route has this name too.",
            )
        named: list[tuple[Key, str]] = [
            (("top",), settings.top),
            *(
                (("tree", gate), name)
                for gate, (_, inputs) in self._gates.items()
                for name in inputs
            ),
            *((("measures", m, "back_up", node), other) for m, node, other in self._backups),
            *(
                (("simulation", "waits_for", name), other)
                for name, others in self._waited_for().items()
                for other in others
            ),
            *self._mentions(),
        ]
        for key, name in named:
            if name not in known:
                self._fault(
                    key, f"there is no gate, component or route '{name}'.{suggest(name, known)}"
                )
        for name, measure in self._measures.items():
            if "+" in name or name == "none":
                self._fault(("measures", name), "a measure's name can't be 'none' or have a '+'.")
            if measure.annual_cost and settings.horizon_years is None:
                self._fault(
                    ("measures", name, "annual_cost"), "an annual cost needs 'horizon_years'."
                )
        for at, plan in enumerate(settings.plans):
            for name in set(plan.split("+")) - {*self._measures, "none"}:
                self._fault(
                    ("plans", at), f"there is no measure '{name}'.{suggest(name, self._measures)}"
                )
        raise_if_any(self._problems)

    def _used_in_order(self) -> list[str]:
        inputs = {name: list(own) for name, (_, own) in self._gates.items()}
        for _, node, other in self._backups:
            inputs.setdefault(node, []).append(other)
        inputs.setdefault(self._settings.top, [])
        order = in_order(
            inputs,
            lambda name, cycle: self._step.problem(
                ("tree", name) if name in self._gates else ("measures",),
                f"these nodes, with their back-ups, form a cycle: {cycle}.",
            ),
        )
        used = {self._settings.top}
        for name in reversed(order):
            used.update(inputs.get(name, ()) if name in used else ())
        # Something that a repair waits for, such as an access road, need not be in the tree.
        awaited = sorted(
            {other for others in self._waited_for().values() for other in others}
            - used
            - set(self._gates)
        )
        return awaited + [name for name in order if name in used]

    def _check_use(self, used: set[str]) -> None:
        kinds = self._components["type"].to_dict() | dict.fromkeys(self._settings.routes, "route")
        for key, name in self._mentions():
            if name not in used:
                self._fault(
                    key,
                    f"'{name}' is not beneath '{self._settings.top}', so this would do nothing.",
                )
            elif key[-2] == "strengthen" and kinds.get(name) not in ("repairable", "stock"):
                self._fault(
                    key,
                    f"'{name}' is a {kinds.get(name, 'gate')}. Only a repairable component or a "
                    "stock can be strengthened.",
                )
        for name, others in self._waited_for().items():
            if kinds.get(name) not in ("repairable", "port") or any(
                kinds.get(other, "stock") == "stock" for other in others
            ):
                self._fault(
                    ("simulation", "waits_for", name),
                    "only a repair can wait, and only for a repair or a route.",
                )
        spreads: dict[tuple[str, str], float] = {}
        for m, measure in self._measures.items():
            for name, change in measure.strengthen.items():
                for field in ("beta", "days_beta"):
                    if (value := getattr(change, field)) and spreads.setdefault(
                        (name, field), value
                    ) != value:
                        self._fault(
                            ("measures", m, "strengthen", name),
                            f"another measure gives it a different {field}.",
                        )
        for what, names in (
            ("component", self._components.index),
            ("gate or route", [*self._gates, *self._settings.routes]),
        ):
            if unused := [name for name in names if name not in used]:
                self._step.note(
                    "warning",
                    "unused_nodes",
                    f"No tree uses the {what} {listing(unused, 50)}.",
                    len(unused),
                )

    def _leaf_table(self, names: list[str]) -> pd.DataFrame:
        settings, step = self._settings, self._step
        table = self._components.reindex(
            [*names, *(f"{m}\0{node}" for m, node, _ in self._backups)]
        )
        table["type"] = table["type"].fillna(pd.Series("route", names)).fillna("off")
        table.loc[table["type"] == "port", "measure"] = "jma_intensity"
        path, sites = step.path_of(settings.components), set(step.table(settings.sites, SITES).site)
        for name, site in table.site[table.site.notna() & ~table.site.isin(sites)].items():
            message = (
                f"its site '{site}' is not in {step.path_of(settings.sites)}.{suggest(site, sites)}"
            )
            self._problems.append(Problem(path, f"component '{name}'", message))
        if settings.fragility and settings.fragility not in step.upstream:
            return table  # not fitted yet
        curves = (
            step.table(settings.fragility, FRAGILITY).set_index(["structure", "state"])
            if settings.fragility
            else None
        )
        for name, row in table[table.structure.notna()].iterrows():
            key = row.structure, "1" if pd.isna(row.state) else row.state
            if curves is not None and key in curves.index:
                table.loc[name, list(CURVE)] = curves.loc[key, list(CURVE)]
                continue
            has = (
                "the step names no 'fragility'"
                if curves is None
                else f"'{settings.fragility}' has {listing(map(' state '.join, curves.index))}"
            )
            self._problems.append(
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
                f"{counted(fitted, 'component')} with curves from '{settings.fragility}'.",
                fitted,
            )
        return table

    def _tree(self, order: list[str]) -> Tree:
        gates: list[Gate] = []

        def add(k: int, *inputs: int) -> int:
            gates.append(Gate(k, inputs))
            return len(self.leaf) + len(gates) - 1

        for name in order:
            k, inputs = self._gates.get(name, (0, []))
            own = add(k, *(self.node[other] for other in inputs)) if k else self.leaf[name]
            # A back-up counts as stopped while its measure's switch is off.
            spares = [
                add(1, self.node[other], self.leaf[f"{m}\0{node}"])
                for m, node, other in self._backups
                if node == name
            ]
            self.node[name] = add(1 + len(spares), own, *spares) if spares else own
        return Tree(len(self.leaf), tuple(gates))

    def _measure(self, name: str, tree: Tree) -> Measure:
        settings, measure = self._settings, self._measures[name]
        years = np.arange(1, (settings.horizon_years or 0) + 1)
        cost = (measure.cost or 0) + (measure.annual_cost or 0) * float(
            ((1 + settings.discount_rate) ** -years.astype(float)).sum()
        )
        changes = {
            (self.leaf[component], field): value
            for component, change in measure.strengthen.items()
            for field, value in change.model_dump(exclude_none=True).items()
        }
        backed = [self.node[node] for node in measure.back_up]
        helps = {*backed, *(leaf for leaf, _ in changes)}
        for node in range(tree.leaves, len(tree)):
            helps |= {node} if helps.intersection(tree.inputs(node)) else set()
        switches = tuple(self.leaf[f"{name}\0{node}"] for node in measure.back_up)
        return Measure(
            name,
            cost,
            changes,
            switches,
            frozenset(helps | (tree.below(*backed) if backed else set())),
        )
