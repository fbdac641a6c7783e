"""Read the retrofits of lines, and report on them. A work is one, between two stations."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components

from ...data_contracts.columns import LINE, STRUCTURE, STRUCTURES
from ...data_contracts.names import folded, matching
from ...data_contracts.works import PROGRAMME_SCENARIOS, RETROFIT_RANKING, RETROFIT_TOTALS
from ...labels import Label, list_of
from ...models.arrays import Bools, Ints
from ...models.rail.repairs import RetrofitOption, TrackRetrofits
from ...models.rail.track import POOLED, StructureCurves
from ...models.risk.earthquakes import Earthquakes
from ...models.risk.estimates import Estimate
from ...models.risk.integration import Integrated
from ...models.risk.sampling import Draws
from ...models.works.net_benefit import Retrofits
from ...models.works.retrofit import present_worth
from ...problems import InputError, suggest, suggest_or_list
from ...steps.joins import Known
from ...steps.step import Step, Tables
from ..works.options import Retrofit, packages
from ..works.programmes import budget_label
from ..works.retrofits import Candidates, choose, rank_retrofits
from .kinds import LineLoss
from .segments import TrackLayout

_DASHES = str.maketrans(dict.fromkeys("-‐−－—~〜～", "–"))
_MOST_LINES_IN_HEADLINES = 3


class TrackOffer(NamedTuple):
    """The retrofits, and the assets, each of which takes one at most."""

    options: list[RetrofitOption]
    asset: Ints  # by row of the track's units
    assets: pd.DataFrame


class TrialEarthquake(NamedTuple):
    """An earthquake on which programmes are tried."""

    earthquake: Earthquakes
    no_scatter: Earthquakes | None = None  # its median, if the scatter is the step's


def retrofits_of(step: Step, retrofits: Mapping[str, Retrofit], layout: TrackLayout) -> TrackOffer:
    track, segment = layout.track, layout.track.units.segment
    structure = track.curves.name[track.units.structure]
    own_name = np.where(track.structure[segment] == POOLED, structure, track.own_name[segment])
    units = pd.DataFrame({"structure": structure, "own_name": own_name, "place": segment})
    units["stretch"] = track.stretch[segment]
    causes = ["shaking", *(cause.name for cause in track.causes)]
    acts = np.column_stack([np.ones(len(units), bool), *(c.acts[segment] for c in track.causes)])
    acts[:, 1:] &= track.curves.fragility.has_curves[track.units.structure, 1:]
    covers, apart = {}, np.zeros(len(units), bool)
    for name, work in retrofits.items():
        chosen, by_own_name = _covered(step, name, work, layout, units)
        covers[name] = chosen & acts[:, np.isin(causes, work.cause)].any(axis=1)
        apart |= by_own_name
        if not covers[name].any():
            message = f"no track that it is for can be damaged by {list_of(work.cause)}."
            raise InputError(step.problem(("retrofits", name, "cause"), message))

    def option(names: tuple[str, ...]) -> RetrofitOption:
        curves, after = track.curves, units.structure
        for name in names:
            if (work := retrofits[name]).set:
                after = _structure_after(step, name, work, curves, units, covers[name])
        structure = pd.Index(curves.name).get_indexer(after)
        for name in names:
            work, structure = retrofits[name], structure + covers[name] * len(curves.name)
            curves = curves.with_work(np.isin(causes, work.cause), work.strength, work.prevents)
        return RetrofitOption(np.array([covers[name] for name in names]), structure, curves)

    named = units.assign(structure=units.own_name.where(apart, units.structure))
    joining = [covers[name] for name, work in retrofits.items() if "shaking" in work.cause]
    options = list(map(option, packages(retrofits)))
    return TrackOffer(options, *_assets(layout, named, joining or list(covers.values())))


def _assets(
    layout: TrackLayout, units: pd.DataFrame, covers: list[Bools]
) -> tuple[Ints, pd.DataFrame]:
    """Group units into assets. On a stretch, structures are one if a retrofit is for them all."""
    code, names = pd.factorize(units.structure, sort=True)
    used = np.array([np.isin(np.arange(len(names)), code[own]) for own in covers])
    sort = connected_components(used.T @ used, directed=False)[1]
    by_asset = units.assign(sort=sort[code]).groupby(["stretch", "sort"])
    found = by_asset.structure.agg(lambda names: " + ".join(sorted(set(names)))).reset_index()
    assets = layout.stretches.iloc[found.stretch].reset_index(drop=True)
    name = assets.name + ", " + found.structure
    asset = by_asset.ngroup().to_numpy()
    own = (
        pd.DataFrame({"asset": asset, "place": units.place}).drop_duplicates().sort_values("asset")
    )
    segments = layout.segments.iloc[own.place].assign(asset=own.asset.array)
    shapes = shapely.multilinestrings(segments["geometry"].to_numpy(), indices=segments.asset)
    return asset, assets.assign(
        asset=name,
        name=name,
        stretch=found.stretch,
        from_km=segments.groupby("asset").start_km.min(),
        to_km=segments.groupby("asset").end_km.max(),
        geometry=shapely.line_merge(shapes),
    )


def _covered(
    step: Step, name: str, work: Retrofit, layout: TrackLayout, units: pd.DataFrame
) -> tuple[Bools, Bools]:
    """Return the units that a retrofit is for, and those that it asks for by their own name."""
    covers = stretches_for(step, name, work, layout.stretches)[units.stretch]
    known = Known(step, STRUCTURE, layout.track.curves.name, "the loss model")
    by_own_name = np.zeros(len(units), bool)
    if work.structure:
        chosen = by_own_name.copy()
        for wanted in work.structure:
            by_curves, own = (found & covers for found in _named(units, wanted))
            if not (by_curves | own).any():  # track that says no more than its curves may be of it
                curves = known.name(wanted, ("retrofits", name, "structure"))
                by_curves = ((units.own_name == curves) & (units.structure == curves)).to_numpy()
            if not (covers & (by_curves | own)).any():
                hint = suggest_or_list(wanted, sorted(set(units.own_name[covers])))
                message = f"the track that it is for has no '{wanted}'.{hint}"
                raise InputError(step.problem(("retrofits", name, "structure"), message))
            chosen, by_own_name = chosen | by_curves | own, by_own_name | own
        left = sorted(set(units.own_name[covers & ~chosen]))
        if left := [n for n in left if any(_is_other_word(n, own) for own in work.structure)]:
            said = Label(
                "own_names_apart",
                "{retrofit} doesn't cover {others}, though that may mean the same as its "
                "'structure'. List both to cover both.",
                retrofit=name,
                others=list_of(left),
            )
            step.note("warning", "own_names_apart", said, caveat="assumed")
        covers &= chosen
    return covers, by_own_name


def _structure_after(
    step: Step,
    name: str,
    work: Retrofit,
    curves: StructureCurves,
    units: pd.DataFrame,
    covers: Bools,
) -> pd.Series:
    key = "retrofits", name, "set"

    def refuse(message: str) -> InputError:
        return InputError(step.problem(key, message))

    if list(work.set) != ["structure"]:
        raise refuse("on a line it can set only 'structure'.")
    new = Known(step, STRUCTURE, curves.name, "the loss model").name(work.set["structure"], key)
    if new not in (names := list(curves.name)):
        raise refuse(f"the loss model has no '{new}'.{suggest_or_list(new, names)}")
    if not work.structure and len(mixed := units.structure[covers].unique()) > 1:
        raise refuse(f"it would make {list_of(mixed)} all '{new}'. Give 'structure'.")
    timed = pd.Series(curves.timed, names)
    if timed[units.structure.unique()].all() and not timed[new]:
        raise refuse(f"'{new}' has no times of repair, as the rest of the track has.")
    has_curves = pd.DataFrame(curves.fragility.has_curves, names)
    if (has_curves.loc[units.structure[covers].unique()].any() & ~has_curves.loc[new]).any():
        raise refuse(
            f"'{new}' lacks curves for a cause that it had before, so the work would seem to end "
            "that damage. Give it those rows too."
        )
    return units.structure.mask(covers, new)


def _named(units: pd.DataFrame, wanted: str) -> tuple[Bools, Bools]:
    """Return the units whose curves have that name, and those that are such by their own name.

    A sort that has curves of its own, such as ラーメン高架橋, stays apart from the plain viaduct.
    """
    curves = set(units.structure)
    same = [name for name in curves if STRUCTURES.meaning(name) == STRUCTURES.meaning(wanted)]
    by_curves = units.structure.isin([wanted] if wanted in curves else same).to_numpy()
    sorts = [name for name in set(units.own_name) if not same and STRUCTURES.is_a(name, wanted)]
    if folded(wanted) in map(folded, sorts):
        sorts = [name for name in sorts if not _is_other_word(name, wanted)]
    return by_curves, units.own_name.isin(sorts).to_numpy()


def _is_other_word(name: str, wanted: str) -> bool:
    """Say if they are synonyms, like 掘割 and 切取. A register with both means two things."""
    return STRUCTURES.meaning(name) == STRUCTURES.meaning(wanted) and folded(name) != folded(wanted)


def stretches_for(step: Step, name: str, work: Retrofit, stretches: pd.DataFrame) -> Bools:
    key, chosen = ("retrofits", name, "assets"), np.zeros(len(stretches), bool)
    backwards = stretches.line + ", " + stretches.to_station + "–" + stretches.from_station
    lines = Known(step, LINE, stretches.line, "the lines")
    for pattern in work.assets:
        found = np.array(matching(stretches.line, lines.patterns([pattern], key)))
        found |= matching(stretches.name.str.translate(_DASHES), [pattern.translate(_DASHES)])
        found |= backwards.str.translate(_DASHES).to_numpy() == pattern.translate(_DASHES)
        if not found.any():
            hint = suggest(pattern, [*stretches.line.unique(), *stretches.name])
            hint = hint or f" A stretch is named like '{stretches.name.iloc[0]}'."
            raise InputError(step.problem(key, f"there is no line or stretch '{pattern}'.{hint}"))
        chosen |= found
    return chosen


def retrofit_tables(
    settings: LineLoss,
    step: Step,
    assets: pd.DataFrame,
    works: TrackRetrofits,
    hazard: Integrated,
    draws: Draws,
    scenarios: Mapping[str, TrialEarthquake],
) -> Tables:
    """Rank the works, choose among them within the budgets, and try the choices on scenarios."""
    options, cost = packages(settings.retrofits), np.zeros(works.offered.shape)
    for at, names in enumerate(options, 1):
        for name, length_m in zip(names, works.covered_m[at], strict=True):
            work = settings.retrofits[name]
            cost[:, at] += work.cost + work.cost_per_m * length_m
    paired = works.paired(hazard.earthquakes, draws, step.workers)
    cost[~works.offered] = np.inf
    retrofits = Retrofits(
        cost, works.annual_loss(hazard), paired.restoration.priced, lambda: paired
    )
    joined = len(options) - len(settings.retrofits)
    candidates = Candidates(
        assets, list(map(" + ".join, options)), works.length_m, retrofits, joined
    )
    tables = rank_retrofits(step, candidates, present_worth(settings.discount_rate, settings.years))
    for contract in (RETROFIT_RANKING, RETROFIT_TOTALS):
        tables[contract]["fractile"] = "mean"
    if settings.fares_per_day is None:
        message = "Works are judged by the repairs that they save. 'fares_per_day' adds fares."
        step.note("assumption", "fares_left_out", message, caveat="left_out")
    if settings.budgets:
        programmes, chosen = choose(
            step,
            candidates,
            settings.budgets,
            settings.years,
            settings.discount_rate,
            settings.confidence[0],
        )
        tables |= programmes
    if scenarios:
        rows = [
            _in_earthquake(
                step, name, scenario, works, settings.budgets or [], chosen, settings.samples
            )
            for name, scenario in scenarios.items()
        ]
        tables[PROGRAMME_SCENARIOS] = pd.concat(rows)
    return tables


def _in_earthquake(
    step: Step,
    name: str,
    scenario: TrialEarthquake,
    works: TrackRetrofits,
    budgets: list[float],
    chosen: Ints,
    samples: int,
) -> pd.DataFrame:
    """Return the rows of programme_scenarios, with headlines. `chosen` is by budget and asset."""
    (earthquake, no_scatter), lines = scenario, list(works.track.line_names)
    draws = Draws.counted(earthquake, np.array([samples]))
    paired = works.paired(earthquake, draws, step.workers)
    days = paired.losses(np.vstack([0 * chosen[:1], chosen]), by_line=True).days
    table = pd.concat(
        pd.DataFrame(
            {"budget": budget, "scenario": name, "line": lines}
            | draws.total(days[:, 0]).columns("days_before")
            | draws.total(days[:, at]).columns("days_after")
            | draws.traced_total(days[:, 0] - days[:, at]).columns("days_saved")
        )
        for at, budget in enumerate(budgets, 1)
    )
    if no_scatter:
        exact = works.paired(no_scatter, draws, step.workers)
        at_median = draws.total(exact.losses(0 * chosen[:1], by_line=True).days[:, 0])
        own = pd.DataFrame(at_median.columns("days_before_no_scatter"), lines)
        table = table.join(own, on="line")
        worst = table.sort_values("days_before", kind="stable").iloc[-1]
        message = Label(
            "scenario_scattered",
            "'{name}' stops {line} for {days:.0f} days with this step's scatter of shaking, and "
            "{exact:.0f} days with none.",
            name=name,
            line=worst.line,
            days=worst.days_before,
            exact=worst.days_before_no_scatter,
        )
        step.note("assumption", "scenario_scattered", message, caveat="assumed")
    most = table.sort_values("days_saved", ascending=False, kind="stable").groupby("budget")
    for row in most.head(_MOST_LINES_IN_HEADLINES).sort_values(["budget", "line"]).itertuples():
        figure = Label("days_saved_in", "Days saved in {name}, {line}", name=name, line=row.line)
        subject = budget_label(row.budget)
        step.headline(subject, figure, Estimate.in_row(row._asdict(), "days_saved"))
    return table
