"""Retrofits of lines. A work is one retrofit of its structures between two stations."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components

from ...data_contracts.columns import LINE, STRUCTURE, STRUCTURES
from ...data_contracts.names import folded, matching
from ...labels import Label, list_of
from ...models.arrays import Bools
from ...models.works.retrofit import strengthened
from ...problems import InputError, listing, suggest, suggest_or_list
from ...steps.joins import Known
from ...steps.step import Step
from ..works.options import Retrofit
from .kinds import LineLoss
from .track import Track

_DASHES = str.maketrans(dict.fromkeys("-‐−－—~〜～", "–"))


class Option(NamedTuple):
    """The track as a retrofit would leave it."""

    covers: Bools  # by row of units
    structure: pd.Series  # by row of units: the name of its states
    states: pd.DataFrame
    # By row of units: it was asked for by its own name, apart from others with its curves.
    by_own_name: Bools | bool = False


def options_of(settings: LineLoss, step: Step, track: Track, units: pd.DataFrame) -> list[Option]:
    return [_option(step, name, work, track, units) for name, work in settings.retrofits.items()]


def assets_of(
    track: Track, units: pd.DataFrame, options: list[Option]
) -> tuple[np.ndarray, pd.DataFrame]:
    """Each row of units' asset, and the assets, each of which takes one retrofit at most.

    On a stretch, structures are one asset if a retrofit is for them together.
    """
    apart = np.any(np.broadcast_arrays(*(option.by_own_name for option in options)), axis=0)
    units = units.assign(structure=units.own_name.where(apart, units.structure))
    code, names = pd.factorize(units.structure, sort=True)
    used = np.array([np.isin(np.arange(len(names)), code[o.covers]) for o in options])
    sort = connected_components(used.T @ used, directed=False)[1]
    by_asset = units.assign(sort=sort[code]).groupby(["stretch", "sort"])
    found = by_asset.structure.agg(lambda names: " + ".join(sorted(set(names)))).reset_index()
    assets = track.stretches.iloc[found.stretch].reset_index(drop=True)
    name = assets.name + ", " + found.structure
    asset = by_asset.ngroup().to_numpy()
    own = (
        pd.DataFrame({"asset": asset, "place": units.place}).drop_duplicates().sort_values("asset")
    )
    segments = track.segments.iloc[own.place].assign(asset=own.asset.array)
    shapes = shapely.multilinestrings(segments["geometry"].to_numpy(), indices=segments.asset)
    return asset, assets.assign(
        asset=name,
        name=name,
        stretch=found.stretch,
        from_km=segments.groupby("asset").start_km.min(),
        to_km=segments.groupby("asset").end_km.max(),
        geometry=shapely.line_merge(shapes),
    )


def _option(step: Step, name: str, work: Retrofit, track: Track, units: pd.DataFrame) -> Option:
    def refuse(key: str, message: str) -> InputError:
        return InputError(step.problem(("retrofits", name, key), message))

    states, covers = track.states, stretches_for(step, name, work, track.stretches)[units.stretch]
    known = Known(step, STRUCTURE, states.structure, "the loss model")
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
                raise refuse("structure", f"the track that it is for has no '{wanted}'.{hint}")
            chosen, by_own_name = chosen | by_curves | own, by_own_name | own
        left = sorted(set(units.own_name[covers & ~chosen]))
        if left := [n for n in left if any(_is_other_word(n, own) for own in work.structure)]:
            message = Label(
                "own_names_apart",
                "{retrofit} doesn't cover {others}, though that may mean the same as its "
                "'structure'. List both to cover both.",
                retrofit=name,
                others=list_of(left),
            )
            step.note("warning", "own_names_apart", message, caveat="assumed")
        covers &= chosen
    after = units.structure
    if work.set:
        if list(work.set) != ["structure"]:
            raise refuse("set", "on a line it can set only 'structure'.")
        new = known.name(work.set["structure"], ("retrofits", name, "set"))
        if new not in (names := sorted(set(states.structure))):
            hint = suggest_or_list(new, names)
            raise refuse("set", f"the loss model has no '{new}'.{hint}")
        if not work.structure and len(mixed := units.structure[covers].unique()) > 1:
            raise refuse("set", f"it would make {listing(mixed)} all '{new}'. Give 'structure'.")
        timed = states.groupby("structure").days_median.count() > 0
        if timed[units.structure.unique()].all() and not timed[new]:
            raise refuse("set", f"'{new}' has no times of repair, as the rest of the track has.")
        after = after.mask(covers, new)
    median, beta = (states[[column]].to_numpy(float) for column in ("median", "beta"))
    in_jma = (states.measure == "jma_intensity").to_numpy()
    median, beta = strengthened(median, beta, in_jma, work.strength, "pgv_cm_s")
    stronger = states.assign(median=median, beta=beta, structure="\n" + states.structure)
    both = pd.concat([states, stronger], ignore_index=True)
    return Option(covers, after.mask(covers, "\n" + after), both, by_own_name)


def _named(units: pd.DataFrame, wanted: str) -> tuple[Bools, Bools]:
    """The units whose curves have that name; and those that are such a structure by their own.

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
    """As 掘割 is for 切取. A register that uses both means two things."""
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
