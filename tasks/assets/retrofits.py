"""Retrofits: the assets as each would leave them, and the works that they offer."""

from functools import partial, reduce

import numpy as np
import pandas as pd

from ...data_contracts.columns import STRUCTURE
from ...data_contracts.contract import Contract
from ...data_contracts.names import Lookup, Naming, matching
from ...data_contracts.validation import conform, validate
from ...labels import list_of
from ...models.arrays import Ints
from ...models.assets.drawn import draws_of_periods, repairs
from ...models.assets.groups import StopsOnCurves
from ...models.repairs import Restoration
from ...models.risk.sampling import Draws
from ...models.works.net_benefit import Retrofits
from ...models.works.paired_draws import PairedDraws
from ...problems import InputError, Problem, raise_if_any, suggest, suggest_or_list
from ...readers.cells import numbers
from ...steps.joins import Known
from ...steps.step import Step
from ..works.options import Retrofit, packages
from ..works.retrofits import Candidates
from .asset_class import Assessed, AssetClass
from .kinds import AssetRisk

Changed = tuple[pd.DataFrame, Ints, list[Retrofit]]  # new rows, their positions, and the works


def changed(settings: AssetRisk, step: Step, asset_class: AssetClass) -> dict[str | None, Changed]:
    """Return what each retrofit changes, and then each package of them that some asset can take."""
    alone = _alone(settings, step, asset_class)
    result: dict[str | None, Changed] = {}
    for names in packages(settings.retrofits):
        if len(rows := reduce(np.intersect1d, [alone[name][1] for name in names])):
            new, own = alone[max(names, key=lambda name: bool(settings.retrofits[name].set))]
            works = [settings.retrofits[name] for name in names]
            result[" + ".join(names)] = new[np.isin(own, rows)], rows, works
    return result


def _alone(
    settings: AssetRisk, step: Step, asset_class: AssetClass
) -> dict[str, tuple[pd.DataFrame, Ints]]:
    table, contract = asset_class.table, asset_class.CONTRACT
    fixed = (*contract.key, asset_class.GROUPED_BY, "count", "site", "lon", "lat")
    types = {column.name: column.type for column in contract.columns if column.name not in fixed}
    result: dict[str, tuple[pd.DataFrame, Ints]] = {}
    known = Known(step, contract.only(*contract.key)[0], table.index, asset_class.path)
    for name, retrofit in settings.retrofits.items():

        def problem(key: str, message: str, name: str = name) -> Problem:
            return step.problem(("retrofits", name, key), message)

        patterns = known.patterns(retrofit.assets, ("retrofits", name, "assets"))
        rows = np.flatnonzero(matching(table.index, patterns))
        problems = [
            problem(
                "assets",
                f"{asset_class.path} has no '{pattern}'.{suggest(pattern, table.index[:5000])}",
            )
            for pattern in patterns
            if not any(matching(table.index[rows], [pattern]))
        ]
        if retrofit.cost_per_m and "length_m" not in table:
            problems.append(problem("cost_per_m", "these assets have no length. Give 'cost'."))
        if retrofit.structure and "structure" not in table:
            problems.append(problem("structure", "these assets have none. Give 'assets'."))
        elif retrofit.structure and not problems:
            there, key = table.structure.iloc[rows], ("retrofits", name, "structure")
            wanted = Known(step, STRUCTURE, there, asset_class.path).each(retrofit.structure, key)
            problems += [
                problem(
                    "structure", f"none of its assets is '{one}'.{suggest(one, there.unique())}"
                )
                for one in sorted(set(wanted) - set(there))
            ]
            rows = rows[there.isin(wanted)]
        if asset_class.others and "shaking" not in retrofit.cause and not problems:
            against = np.isin(asset_class.cause_names[1:], retrofit.cause)
            rows = rows[asset_class.others.acts[rows][:, against].any(axis=1)]
            if not len(rows):
                message = f"none of its assets can be damaged by {list_of(retrofit.cause)}."
                problems.append(problem("cause", message))
        new = table.iloc[rows].copy()
        for column, text in retrofit.set.items():
            [number] = numbers(pd.Series([text], dtype="str"))
            if column not in types:
                hint = suggest_or_list(column, types, "It can set", 30)
                problems.append(problem("set", f"it can't set '{column}'.{hint}"))
            elif types[column] != "text" and np.isnan(number):
                problems.append(problem("set", f"{column} must be a number."))
            else:
                new[column] = _word(contract, column, text) if types[column] == "text" else number
        raise_if_any(problems)
        if retrofit.set:
            outcomes = validate(conform(new.reset_index(), contract), contract, quick=True)
            if broken := [outcome.rule for outcome in outcomes if not outcome.success]:
                raise InputError(*(problem("set", f"{rule}.") for rule in broken))
        result[name] = new, rows
    return result


def _word(contract: Contract, name: str, text: str) -> str:
    """One of the column's fixed values may be typed as a file could have it."""
    [column] = contract.only(name)
    same = tuple(f"{ours} {words}" for ours, words in column.translated.items())
    return next(iter(Lookup(Naming(name, same), column.one_of).matches(text)), text)


def candidates(
    settings: AssetRisk,
    step: Step,
    asset_class: AssetClass,
    options: list[Assessed],
    names: list[str],
    draws: Draws | None,
    on_curves: StopsOnCurves | None,
) -> Candidates:
    """Return the works on offer. The first option is none; hazard curves have no `draws`."""
    groups, length_m = asset_class.groups, asset_class.length_m
    units, adds = groups.units, ~groups.charged_once
    cost, loss = np.full((len(units), len(options)), np.inf), np.zeros((len(units), len(options)))
    for at, option in enumerate(options):
        rows, works = option.rows, option.works
        each, per_m = sum(work.cost for work in works), sum(work.cost_per_m for work in works)
        cost[rows, at] = units[rows] * (each + per_m * np.nan_to_num(length_m[rows]))
        loss[rows, at] = units[rows] * (option.by_kind @ adds)
    restoration = Restoration.of_groups(groups.of_asset, groups.loss_per_day.sum(axis=1))

    def paired() -> PairedDraws:
        models = [asset_class.drawn(o.table, o.exposure.assets, o.exposure) for o in options]
        if draws is None:
            message = (
                "For the programmes' tail loss, all assets feel the shaking of one return period "
                "together, which overstates rare losses. 'sources' shakes them earthquake by "
                "earthquake."
            )
            step.note("assumption", "tail_on_curves", message)
        size = 4 * sum(int(units[option.rows].sum()) for option in options)
        used = draws_of_periods(size // 4, settings.samples) if draws is None else draws
        work = partial(repairs, models)
        return PairedDraws(work, used, restoration, np.isfinite(cost), size, step.workers)

    lengths_m = np.broadcast_to(length_m[:, None], cost.shape)
    retrofits = Retrofits(cost, loss, restoration.priced, paired, on_curves)
    return Candidates(
        asset_class.named(), names, lengths_m, retrofits, len(names) - len(settings.retrofits)
    )
