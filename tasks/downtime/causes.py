"""A plant's curves for ground failure and tsunami, as more leaves of its tree."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data_contracts.columns import CURVE
from ...data_contracts.curves import MEASURE_OF
from ...data_contracts.downtime import COMPONENTS_BY_CAUSE
from ...data_contracts.hazard.sites import SITES
from ...labels import Label, list_of, term
from ...models.arrays import Bools, Floats
from ...models.downtime.system import Leaves
from ...models.risk.causes import squares
from ...models.risk.earthquakes import Earthquakes
from ...models.roads.failure_modes import CAUSE_NAMES
from ...problems import InputError, Problem
from ...steps.step import Step
from ..fragility.fragility_curves import other_curves_of
from ..risk.causes import cause_names, check_curves, ground_is_ready, note_overlap
from .kinds import Downtime

_OWN = "own"


def hidden(*parts: object) -> str:
    """Name a node that no study can name."""
    return "\1".join(map(str, parts))


class ByCause(NamedTuple):
    """The leaves that causes add to a tree, and the gates that join them to their components."""

    leaves: pd.DataFrame
    conditions: dict[str, list[str]]  # by leaf, the `ground` and `works` leaves that it needs
    members: dict[str, list[str]]  # by component that becomes a gate, its leaves

    def in_tree(self, leaf: str) -> str:
        """Return a leaf's name in the tree, where its component's gate may have taken its own."""
        return hidden(leaf, _OWN) if leaf in self.members else leaf

    def gates(self, component: str) -> dict[str, tuple[int, list[str]]]:
        """Return the gates of a component, each after its inputs."""
        found: dict[str, tuple[int, list[str]]] = {}
        for leaf in self.members.get(component, ()):
            inputs = [self.in_tree(leaf), *self.conditions.get(leaf, ())]
            found[hidden(leaf, "acts")] = len(inputs), inputs
        return found | {component: (1, list(found))} if found else {}


def by_cause(settings: Downtime, step: Step, own: pd.DataFrame) -> ByCause:
    """`own` has the first leaf of each component, with its `cause` and `component`."""
    curves = _other_curves(settings, step, own)
    every, rows = pd.concat([own, curves]), {}
    places = step.table(settings.sites, SITES).groupby("site")[["lon", "lat"]].first()
    square = pd.Series(squares(*places.to_numpy(float).T), places.index).to_dict()
    conditions: dict[str, list[str]] = {}
    for leaf, row in every[every.cause != "shaking"].iterrows():
        needs: dict[str, tuple[str, str | None]] = {}
        if row.cause != "tsunami":
            needs[hidden("ground", row.cause, square.get(row.site))] = "ground", None
        for name, measure in sorted(settings.measures.items()):
            here = row.site in (measure.sites or [row.site])
            if measure.prevents and here and row.cause in (measure.cause or ()):
                needs[hidden("works", name, row.cause, row.site)] = "works", name
        for name, (kind, work) in needs.items():
            conditions.setdefault(leaf, []).append(name)
            rows[name] = {"type": kind, "cause": row.cause, "component": name, "work": work}
    members = {
        component: list(leaves)
        for component, leaves in every.groupby("component").groups.items()
        if len(leaves) > 1 or component in conditions
    }
    added = pd.DataFrame.from_dict(rows, "index", columns=["type", "cause", "component", "work"])
    return ByCause(pd.concat([curves, added]), conditions, members)


def other_curves(settings: Downtime, step: Step) -> pd.DataFrame:
    """Return the rows of `fragility` in `pgd_cm` and `depth_m`, with their states as text."""
    name = settings.fragility or ""
    if name not in step.upstream or step.upstream[name].kind != "fragility_curves":
        return pd.DataFrame(columns=["structure", "state", *CURVE], dtype="str")
    return other_curves_of(step, name)[["structure", "state", *CURVE]].astype({"state": "str"})


def _other_curves(settings: Downtime, step: Step, own: pd.DataFrame) -> pd.DataFrame:
    """Return a leaf for each cause that a component has a second curve for.

    A row of its own comes before its structure's, which takes the component's time of repair.
    """
    stated = step.table(settings.components, COMPONENTS_BY_CAUSE)
    stated = stated[stated.component.isin(own.index)]
    if len(twice := stated[stated.measure == stated.component.map(own.measure)]):
        place = f"component {list_of(twice.component)}"
        message = "its structure has only curves in depth_m, so it can't have another."
        raise InputError(Problem(step.path_of(settings.components), place, message))
    named = own[own.structure.notna()].fillna({"state": "1"})
    of_structures = named[["component", "structure", "state", "days_median", "days_beta"]].merge(
        other_curves(settings, step)
    )
    rows = pd.concat([stated, of_structures]).drop_duplicates(["component", "measure"])
    rows = rows[rows.measure != rows.component.map(own.measure)]
    is_ready = ground_is_ready(step, settings)
    acting = {*(cause_names(step, settings) if is_ready else CAUSE_NAMES), "tsunami"}
    causes = pd.Series(MEASURE_OF, name="measure").rename_axis("cause").reset_index()
    rows = rows.merge(causes[causes.cause.isin(acting)]).sort_values(["component", "cause"])
    rows = rows.assign(
        site=rows.component.map(own.site),
        type=rows.component.map(own["type"]).replace("stock", "lost"),
    )
    return rows.set_axis(list(map(hidden, rows.component, rows.cause)))


def check_causes(
    settings: Downtime, step: Step, leaves: Leaves, names: list[str], earthquakes: Earthquakes
) -> None:
    """Name the components that a cause reaches and has no curve for."""
    if not earthquakes.causes:
        return
    causes, is_first = earthquakes.cause_names, leaves.component == np.arange(len(names))
    has = np.zeros((len(names), len(causes)), bool)
    for at, cause in enumerate(causes):
        has[leaves.component[(leaves.cause == cause) & (leaves.measure != "")], at] = True
    has[:, 0] = True  # a component may stand for what only water or failed ground can harm
    repaired = np.flatnonzero(is_first & (leaves.type == "repairable"))

    def describe(chosen: Bools) -> str:
        return list_of(sorted(names[leaf] for leaf in repaired[chosen]), 30)

    # A tsunami may be meant for a port, a stock or a route alone.
    has_others = bool(np.isin(leaves.type, ("port", "route")).any())
    may_lack = [cause for at, cause in enumerate(causes) if has[:, at].any()]
    may_lack += ["tsunami"] * (
        has_others or not (earthquakes.annual and settings.on_sources.tsunami)
    )
    path = step.path_of(settings.components)
    check_curves(step, earthquakes, repaired, has[repaired], path, describe, may_lack)
    note_overlap(step, earthquakes)
    for at, other in enumerate(earthquakes.causes, 1):
        if len(bare := np.flatnonzero((leaves.type == "stock") & other.acts & ~has[:, at])):
            said = Label(
                "stock_without_curves",
                "With no curve for {cause}, these stocks are taken to outlast it: {stocks}.",
                cause=term(other.name),
                stocks=list_of(sorted(names[leaf] for leaf in bare), 30),
            )
            step.note("assumption", "stock_without_curves", said, len(bare), caveat="assumed")


def warn_of_dry_ports(step: Step, leaves: Leaves, height_m: Floats, sources: pd.Series) -> None:
    """`height_m` is by event that has a map of depths and by leaf, and NaN where none is stated."""
    if (dry := np.isnan(height_m[:, leaves.type == "port"]).any(axis=1)).any():
        said = Label(
            "port_without_height",
            "A port reads the height of the wave, which a map of depths doesn't give, so ports "
            "meet no tsunami from {sources}. Give 'tsunami_height_m' under 'annual.by_source'.",
            sources=list_of(sorted(set(sources[dry]))),
        )
        step.note("warning", "port_without_height", said, caveat="left_out")
