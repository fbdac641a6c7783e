"""From a downtime step's names to a numbered system."""

import numpy as np
import pandas as pd

from ...data_contracts.columns import CURVE, MEASURE_COLUMNS, STRUCTURE
from ...data_contracts.downtime import COMPONENTS
from ...data_contracts.hazard.sites import SITES
from ...labels import Label, list_of
from ...models.downtime.leaves import Leaves
from ...models.downtime.plans import measure_cost
from ...models.downtime.system import Measure, System
from ...models.downtime.tree import Tree, with_back_ups
from ...models.risk.discounting import present_worth
from ...problems import Problem, counted, listing, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.step import Step
from ..fragility.fragility_curves import curves_of
from .kinds import Downtime
from .names import Names

_SCALE = {column.name: column.at_most for column in MEASURE_COLUMNS}
_NUMBERS = ("median", "beta", "response_factor", "days_median", "days_beta")


class Description:
    """`node` gives a name's node with its back-ups, and `leaf` a leaf as it is on its own."""

    def __init__(self, settings: Downtime, step: Step) -> None:
        self._settings, self._step, self._names = settings, step, Names(settings, step)
        order = self._names.order
        table = self._leaf_table([name for name in order if name not in self._names.gates])
        raise_if_any(self._names.problems)

        self.leaf_names = list(table.index)
        self.leaf = {name: at for at, name in enumerate(self.leaf_names)}
        self.site_names = sorted(set(table.site.dropna()))
        back_ups = [
            (node, spare, self.leaf[f"{measure}\0{node}"])
            for measure, node, spare in self._names.backups
        ]
        tree, self.node = with_back_ups(order, self.leaf, self._names.gates, back_ups)
        leaves = Leaves(
            table["type"].to_numpy(object),
            pd.Index(self.site_names).get_indexer(table.site),
            table.measure.fillna("").to_numpy(object),
            *table[list(_NUMBERS)].astype(float).fillna(1.0).to_numpy().T.copy(),
        )
        measures = tuple(self._measure(name, tree) for name in self._names.measures)
        self.system = System(tree, leaves, self.node[settings.top], measures)
        self._record_doubts()
        self.compared = list(
            dict.fromkeys(settings.compare or (name for name in self.node if name in self.leaf))
        )

    def plan(self, name: str) -> int:
        return sum(
            1 << at for at, measure in enumerate(self._names.measures) if measure in name.split("+")
        )

    def _record_doubts(self) -> None:
        note, leaves = self._step.note, self.system.leaves
        scale = np.array([_SCALE.get(measure, np.inf) for measure in leaves.measure])
        if beyond := [self.leaf_names[at] for at in np.flatnonzero(leaves.median > 2 * scale)]:
            message = Label(
                "median_off_scale",
                "The median of {components} is far above any earthquake's. Is its measure right?",
                components=list_of(beyond),
            )
            note("warning", "median_off_scale", message)
        for measure in self.system.measures:
            for (leaf, field), value in measure.changes.items():
                if field == "median" and value < leaves.median[leaf]:
                    message = Label(
                        "measure_weakens",
                        "'{measure}' lowers the median of {component} from {before:g} to "
                        "{after:g}.",
                        measure=measure.name,
                        component=self.leaf_names[leaf],
                        before=leaves.median[leaf],
                        after=value,
                    )
                    note("warning", "measure_weakens", message)
        awaited = {other for others in self._names.waited_for().values() for other in others}
        if backed := sorted(awaited & {node for _, node, _ in self._names.backups}):
            message = Label(
                "wait_ignores_back_up",
                "Repairs wait for {components} to be repaired, whatever backs it up.",
                components=list_of(backed),
            )
            note("warning", "wait_ignores_back_up", message)

    def _leaf_table(self, names: list[str]) -> pd.DataFrame:
        settings, step = self._settings, self._step
        table = self._names.components.reindex(
            [*names, *(f"{m}\0{node}" for m, node, _ in self._names.backups)]
        )
        table["type"] = table["type"].fillna(pd.Series("route", names)).fillna("off")
        table.loc[table["type"] == "port", "measure"] = "jma_intensity"
        path, sites = step.path_of(settings.components), set(step.table(settings.sites, SITES).site)
        for name, site in table.site[table.site.notna() & ~table.site.isin(sites)].items():
            message = (
                f"its site '{site}' is not in {step.path_of(settings.sites)}.{suggest(site, sites)}"
            )
            self._names.problems.append(Problem(path, f"component '{name}'", message))
        if settings.fragility and settings.fragility not in step.upstream:
            return table  # not fitted yet
        curves = (
            curves_of(step, settings.fragility).set_index(["structure", "state"])
            if settings.fragility
            else None
        )
        if curves is not None:
            for column in (STRUCTURE, *COMPONENTS.only("state")):
                fitted = curves.index.unique(column.name)
                known = Known(step, column, fitted, f"'{settings.fragility}'")
                table[column.name] = known.column(table[column.name], path)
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
            self._names.problems.append(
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

    def _measure(self, name: str, tree: Tree) -> Measure:
        settings, measure = self._settings, self._names.measures[name]
        worth = present_worth(settings.discount_rate, settings.horizon_years or 0)
        cost = measure_cost(measure.cost or 0, measure.annual_cost or 0, worth)
        changes = {
            (self.leaf[component], field): value
            for component, change in measure.strengthen.items()
            for field, value in change.model_dump(exclude_none=True).items()
        }
        backed = [self.node[node] for node in measure.back_up]
        helps = tree.helped_by([leaf for leaf, _ in changes], backed)
        switches = tuple(self.leaf[f"{name}\0{node}"] for node in measure.back_up)
        return Measure(name, cost, changes, switches, helps)
