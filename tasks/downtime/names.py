"""A downtime step's gates, components and measures by name, with every problem among them."""

from ...labels import Label, list_of, phrase
from ...problems import Problem, raise_if_any, suggest
from ...steps.settings import Key
from ...steps.step import Step
from .kinds import Downtime
from .ordering import in_order, measures_in_order
from .spelling import components_of


class Names:
    """`order` has the nodes in use, each after its inputs. `problems` are yet to be raised."""

    def __init__(self, settings: Downtime, step: Step) -> None:
        self._settings, self._step = settings, step
        self.problems: list[Problem] = []
        self.components = components_of(settings, step).set_index("component")
        self.gates = {
            name: (gate.at_least.k, gate.at_least.of)
            if gate.at_least
            else (1, gate.any)
            if gate.any
            else (len(gate.all or ()), gate.all or [])
            for name, gate in settings.tree.items()
        }
        self.measures = {n: settings.measures[n] for n in measures_in_order(settings.measures)}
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
        """Names that have to be in use, and where they are given."""
        settings = self._settings
        waits = settings.simulation.waits_for if settings.simulation else {}
        return [
            *((("compare", at), name) for at, name in enumerate(settings.compare or ())),
            *((("measures", m, "back_up", node), node) for m, node, _ in self.backups),
            *(
                (("measures", m, "strengthen", name), name)
                for m, measure in self.measures.items()
                for name in measure.strengthen
            ),
            *((("simulation", "waits_for", name), name) for name in waits),
        ]

    def waited_for(self) -> dict[str, list[str]]:
        return self._settings.simulation.waits_for if self._settings.simulation else {}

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
                for name, others in self.waited_for().items()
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
            {other for others in self.waited_for().values() for other in others}
            - used
            - set(self.gates)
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
        for name, others in self.waited_for().items():
            if kinds.get(name) not in ("repairable", "port") or any(
                kinds.get(other, "stock") == "stock" for other in others
            ):
                self._add_problem(
                    ("simulation", "waits_for", name),
                    "only a repair can wait, and only for a repair or a route.",
                )
        spreads: dict[tuple[str, str], float] = {}
        for m, measure in self.measures.items():
            for name, change in measure.strengthen.items():
                for field in ("beta", "days_beta"):
                    if (value := getattr(change, field)) and spreads.setdefault(
                        (name, field), value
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
