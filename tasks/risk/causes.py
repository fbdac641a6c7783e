"""Ground failure and tsunami at an analysis's places, and the curves that they need."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data_contracts.curves import MEASURE_OF
from ...data_contracts.hazard.fields import FIELD_EVENTS
from ...data_contracts.hazard.maps import SCENARIO_RUPTURE
from ...labels import Label, how_many, list_of, phrase, term
from ...models.arrays import Bools, Floats, Ints
from ...models.risk.causes import Cause, squares
from ...models.risk.earthquakes import Earthquakes
from ...problems import InputError, Problem
from ...steps.step import Step
from ..hazard.ground_failure import failure_at
from ..hazard.maps import Places, load_map
from ..hazard.options import Shaken
from ..hazard.ruptures import event_ids_of

# Each distinct magnitude and depth has damage functions of its own, so many are rounded.
_MOST_MAGNITUDES, _MAGNITUDE_STEP = 24, 0.2
_MOST_DEPTHS, _DEPTH_RATIO = 100, 1.04


def cause_names(step: Step, hazard: Shaken) -> list[str]:
    """Return the causes that the settings ask for, in the order of `Earthquakes.cause_names`."""
    return ["shaking", *_ground_models(step, hazard), *["tsunami"] * bool(hazard.tsunami)]


def ground_is_ready(step: Step, hazard: Shaken) -> bool:
    """Say whether the models of ground failure have run, as they may not have before a check."""
    return all(name in step.upstream for name in hazard.ground_failure or ())


def tsunami_maps(step: Step, hazard: Shaken) -> pd.Series:
    """Return the name of a map by the id of each event of `sources` that makes a tsunami."""
    if not isinstance(hazard.tsunami, dict):
        return pd.Series(dtype="str")
    maps = pd.concat(
        pd.Series(name, event_ids_of(step, str(hazard.sources), source, ("tsunami", source)))
        for source, name in hazard.tsunami.items()
    )
    if maps.index.has_duplicates:
        twice = list_of(maps.index[maps.index.duplicated()], 3)
        raise InputError(step.problem(("tsunami",), f"it gives two maps to {twice}."))
    return maps


def with_causes(
    step: Step, hazard: Shaken, places: Places, earthquakes: Earthquakes, events: pd.DataFrame
) -> Earthquakes:
    """Return the earthquakes with the ground failure and tsunami that the settings ask for."""
    if not (hazard.ground_failure or hazard.tsunami):
        return earthquakes
    square, causes = squares(places.lon, places.lat), []
    mw, magnitude = np.unique(_magnitudes(step, hazard, places, events), return_inverse=True)
    depth_m, inundation = _inundations(step, hazard, places, events)
    pairs, case = np.unique(magnitude * len(depth_m) + inundation, return_inverse=True)
    magnitude, inundation = np.divmod(pairs, len(depth_m))
    for cause, name in _ground_models(step, hazard).items():
        row, chance, displacement_cm = failure_at(step, name, places, hazard, mw)
        tables = row[magnitude], chance, displacement_cm
        correlation = step.upstream[name].settings.correlation  # type: ignore[attr-defined]
        causes.append(Cause(cause, MEASURE_OF[cause], *tables, square, correlation))
    if hazard.tsunami:
        causes.append(Cause.tsunami(_few_depths(step, depth_m)[inundation], square))
    for each in causes:
        if not each.acts.any():
            said = Label(
                "cause_absent",
                "By its map, {cause} reaches no {noun} of this step.",
                cause=term(each.name),
                noun=phrase(places.noun),
            )
            step.note("warning" if each.name == "tsunami" else "assumption", "cause_absent", said)
    return replace(earthquakes, causes=tuple(causes), case=case if len(pairs) > 1 else None)


def check_curves(
    step: Step,
    earthquakes: Earthquakes,
    place: Ints,
    has_curves: Bools,
    path: str,
    describe: Callable[[Bools], str],
    may_lack: Collection[str] = (),
) -> None:
    """Refuse a cause that nothing has curves for, and name the units that lack them.

    `has_curves` is by entry and cause, shaking first, and each entry has a `place`. `path` is where
    the curves belong, and `describe` names a choice of the entries. Causes in `may_lack` are never
    refused.
    """
    acts = [np.ones(len(place), bool), *(cause.acts[place] for cause in earthquakes.causes)]
    for cause, here, has in zip(earthquakes.cause_names, acts, has_curves.T, strict=True):
        # Units may go without curves for shaking, if they have them for another cause.
        if cause not in may_lack and not (has_curves if cause == "shaking" else has).any():
            message = (
                f"{cause} needs curves in {MEASURE_OF.get(cause, 'a measure of it')}, and there "
                f"are none for {describe(~has)}. Add such rows; 'quakeline library' lists the "
                "published ones."
            )
            raise InputError(Problem(path, "", message))
        if (bare := here & ~has).any():
            said = Label(
                "cause_without_curves",
                "There is no curve for {cause} on {assets}, so that damage is left out. It doesn't "
                "mean that they are safe.",
                cause=term(cause),
                assets=describe(bare),
            )
            step.note("warning", "cause_without_curves", said, bare.sum(), caveat="left_out")


def note_overlap(step: Step, earthquakes: Earthquakes) -> None:
    """State the rule by which units' curves for shaking and for ground failure are combined."""
    if any(cause.name != "tsunami" for cause in earthquakes.causes):
        message = (
            "A unit bears the greatest loss and the longest repair among its causes, never their "
            "sum. Curves for shaking that were fitted on records already hold some ground failure, "
            "which those records can't part, so the total is an upper estimate."
        )
        step.note("assumption", "causes_overlap", message, caveat="assumed")


def _ground_models(step: Step, hazard: Shaken) -> dict[str, str]:
    models = {step.upstream[name].kind: name for name in hazard.ground_failure or ()}
    return {cause: models[cause] for cause in MEASURE_OF if cause in models}


def _magnitudes(step: Step, hazard: Shaken, places: Places, events: pd.DataFrame) -> Floats:
    """Return each event's magnitude, or NaN."""
    name = hazard.sources or hazard.shaking
    if not hazard.sources and (own := getattr(hazard, "mw", None)):  # a plant's own scenario
        return np.array([own], float)
    # The surface's PGV for a PGA on the bedrock depends on the magnitude too.
    from_bedrock = places.on_bedrock and hazard.ground_failure and hazard.sources
    if name is None or not ("liquefaction" in _ground_models(step, hazard) or from_bedrock):
        return np.full(max(len(events), 1), np.nan)
    if not hazard.sources:
        given = step.upstream[name]
        table = SCENARIO_RUPTURE if given.kind == "scenario" else FIELD_EVENTS
        stated = getattr(given.settings, "mw", None)
        return np.array([stated or step.table(name, table).mw.astype(float).mean()])
    mw = events.mw.to_numpy(float)
    if len(np.unique(mw)) <= _MOST_MAGNITUDES:
        return mw
    said = Label(
        "magnitudes_rounded",
        "For liquefaction, magnitudes are rounded to the nearest {step:g}.",
        step=_MAGNITUDE_STEP,
    )
    step.note("assumption", "magnitudes_rounded", said, _MAGNITUDE_STEP)
    return (mw / _MAGNITUDE_STEP).round() * _MAGNITUDE_STEP


def _inundations(
    step: Step, hazard: Shaken, places: Places, events: pd.DataFrame
) -> tuple[Floats, Ints]:
    """Return depths by inundation and place, and each event's inundation. The first is dry."""
    names = pd.Series([hazard.tsunami] * max(len(events), 1))
    if isinstance(hazard.tsunami, dict):
        names = events.event_id.map(tsunami_maps(step, hazard))
        said = Label(
            "tsunami_by_source",
            "Each earthquake of {sources} floods as its map says, whatever its size. No other "
            "source makes a tsunami. That is {count}, {rate:.3g} a year.",
            sources=list_of(hazard.tsunami),
            count=how_many(names.count(), "earthquake"),
            rate=events.annual_rate[names.notna()].sum(),
        )
        step.note("assumption", "tsunami_by_source", said, caveat="assumed")
    inundation, used = pd.factorize(names, sort=True)
    depth_m = [load_map(step, name, "depth_m").at(step, places, hazard) for name in used]
    return np.array([np.zeros(len(places.lon)), *depth_m]), inundation + 1


def _few_depths(step: Step, depth_m: Floats) -> Floats:
    if len(np.unique(depth_m)) <= _MOST_DEPTHS:
        return depth_m
    said = Label(
        "depths_rounded",
        "Depths of water are rounded to steps of {step:.0%}.",
        step=_DEPTH_RATIO - 1,
    )
    step.note("assumption", "depths_rounded", said, _DEPTH_RATIO - 1)
    steps = np.log(depth_m.clip(min=0.01)) / np.log(_DEPTH_RATIO)
    return np.where(depth_m > 0, _DEPTH_RATIO ** steps.round(), 0)
