"""Find ruptures in a source model: those that reach some places, or the one of a given name."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from ...data_contracts.hazard.fields import FIELD_EVENTS
from ...data_contracts.hazard.sources import (
    FAULT_PATCHES,
    PATTERN_EARTHQUAKES,
    RECTANGLE,
    RUPTURES,
    SEISMICITY_GRID,
    SOURCES,
)
from ...data_contracts.names import folded
from ...labels import Label, how_many, list_of
from ...models.arrays import Bools, Floats, Ints
from ...models.hazard import si_midorikawa_1999 as si
from ...models.hazard.kawasumi import type_from_depth
from ...models.hazard.recurrence import disc_radius_km, gutenberg_richter, mw_from_mj
from ...models.hazard.shaking import Patterns, Ruptures, least_distance_km
from ...models.hazard.surfaces import Surfaces
from ...problems import InputError
from ...readers.jshis.sources import romanised
from ...steps.settings import Key
from ...steps.step import Step
from .kinds import Kawasumi

_DISTRIBUTION = ["smallest_magnitude", "largest_magnitude", "b_value", "magnitude_step"]
_DEEPEST_IN_NATIONAL_MODEL_KM = 200
_PATCH = ["lon", "lat", "depth_km", *RECTANGLE, "radius_km"]
_SAY_NOTHING = {"fault", "zone", "group", "segment", "part", "earthquake", "earthquakes", "the"}
_MOST_OFFERED = 8


def ruptures_near(
    step: Step,
    name: str,
    lon: Floats,
    lat: Floats,
    max_distance_km: float,
    key: Key = ("sources",),
    anchors: Ints | slice = slice(None),
    most_pairs: int = 0,
    however_far: Sequence[str] = (),
) -> tuple[Ruptures, pd.DataFrame]:
    """Return the ruptures with a rate that reach an anchor, in order of id, and a table of them.

    Every place counts as an anchor if the places and the ruptures make at most `most_pairs`. The
    events `however_far` are kept at any distance.
    """
    listed, grid = _with_rates(step, name)
    model = listed, grid, step.table(name, FAULT_PATCHES), step.table(name, PATTERN_EARTHQUAKES)
    ruptures, table = _within_reach(
        *model, lon[anchors], lat[anchors], max_distance_km, however_far
    )
    if len(table) * len(lon) <= most_pairs and len(lon[anchors]) < len(lon):
        ruptures, table = _within_reach(*model, lon, lat, max_distance_km, however_far)
    all_rate = listed.annual_rate.sum() + grid.annual_rate.sum()
    if table.empty:
        message = (
            f"no earthquake of {step.path_of(name)} with a rate lies within {max_distance_km:g} "
            "km. Check the coordinates of both, or raise 'max_distance_km'."
        )
        raise InputError(step.problem(key, message))
    message = f"{how_many(len(table), 'rupture')} within {max_distance_km:g} km."
    step.note("info", "ruptures_in_reach", message, len(table))
    if not np.isclose(left_out := all_rate - table.annual_rate.sum(), 0, atol=1e-12 * all_rate):
        said = Label(
            "ruptures_out_of_reach",
            "Earthquakes beyond {km:g} km, {rate:.3g} a year, are taken to do no harm.",
            km=max_distance_km,
            rate=left_out,
        )
        step.note(
            "assumption" if len(grid) else "warning",
            "ruptures_out_of_reach",
            said,
            left_out,
            caveat=None if len(grid) else "left_out",
        )
    note_range(step, ruptures, table.distance_km.to_numpy())
    return ruptures, table


def note_range(step: Step, ruptures: Ruptures, distance_km: Floats) -> None:
    """Note how the ruptures, at those distances, lie beyond what the equation was fitted on."""
    mw, depth_km = ruptures.mw, ruptures.depth_km
    limits = (
        (mw < si.SMALLEST_MW, Label("below_mw", "under Mw {mw:g}", mw=si.SMALLEST_MW)),
        (
            mw > si.LARGEST_MW,
            Label("above_mw", "over Mw {mw:g} (taken as that)", mw=si.LARGEST_MW),
        ),
        (depth_km > si.DEEPEST_KM, Label("too_deep", "over {km:g} km deep", km=si.DEEPEST_KM)),
        (
            distance_km > si.FARTHEST_KM,
            Label("too_distant", "over {km:g} km away", km=si.FARTHEST_KM),
        ),
    )
    beyond = [
        Label("so_many_are", "{count} {how}", count=how_many(which.sum(), "earthquake"), how=how)
        for which, how in limits
        if which.any()
    ]
    if beyond:
        message = Label(
            "equation_out_of_range",
            "Si and Midorikawa's equation is used beyond the records that it was fitted on, for "
            "{beyond}.",
            beyond=list_of(beyond),
        )
        # Every national model strays a little, which is no reason to doubt each of its figures.
        if len(ruptures) == 1 or depth_km.max() > _DEEPEST_IN_NATIONAL_MODEL_KM:
            step.note("warning", "equation_out_of_range", message, caveat="assumed")
        else:
            step.note("assumption", "equation_out_of_range", message)


def _within_reach(
    listed: pd.DataFrame,
    grid: pd.DataFrame,
    patches: pd.DataFrame,
    patterns: pd.DataFrame,
    lon: Floats,
    lat: Floats,
    max_distance_km: float,
    however_far: Sequence[str],
) -> tuple[Ruptures, pd.DataFrame]:
    # Cells are tested before they are multiplied by their magnitudes.
    cells = Surfaces.from_patches(
        np.arange(len(grid)), *grid[["lon", "lat", "depth_km"]].to_numpy().T
    )
    reach_km = max_distance_km + grid.disc.to_numpy(float) * disc_radius_km(
        grid.largest_magnitude.to_numpy()
    )
    gridded = _gridded(grid[least_distance_km(cells, lon, lat) <= reach_km])

    own = (part[["surface_id", *_PATCH]].drop_duplicates("surface_id") for part in gridded)
    patches = pd.concat([patches.assign(radius_km=0.0), *own])
    table = pd.concat([listed, *gridded])[RUPTURES.names].sort_values("event_id", ignore_index=True)
    ruptures = as_ruptures(table, patches, patterns)
    table["distance_km"] = ruptures.least_distance_km(lon, lat)
    near = ((table.distance_km <= max_distance_km) | table.event_id.isin(however_far)).to_numpy()
    return ruptures.take(near), table[near].reset_index(drop=True)


def centred_in(step: Step, name: str, holds: Callable[[pd.DataFrame], Bools]) -> pd.DataFrame:
    """Return the ruptures whose centre (`lon`, `lat` and `depth_km`) passes a test.

    Only those with a rate count. A pattern stands as the largest of its earthquakes that passes.
    """
    listed, grid = _with_rates(step, name)
    earthquakes = step.table(name, PATTERN_EARTHQUAKES)
    passing = earthquakes[holds(earthquakes)].sort_values("mw", kind="stable")
    patterns = passing.drop_duplicates("event_id", keep="last").merge(
        listed[["event_id", *listed.columns.difference(earthquakes.columns)]]
    )
    single = listed[holds(listed) & ~listed.event_id.isin(earthquakes.event_id)]
    return pd.concat([single, patterns, *_gridded(grid[holds(grid)])])[RUPTURES.names]


def _with_rates(step: Step, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    listed, grid = step.table(name, RUPTURES), step.table(name, SEISMICITY_GRID)
    return listed[listed.annual_rate > 0], grid[grid.annual_rate > 0]


def as_ruptures(
    table: pd.DataFrame, patches: pd.DataFrame, earthquakes: pd.DataFrame | None = None
) -> Ruptures:
    """`earthquakes` are those of any patterns among the table's rows."""
    if earthquakes is None:
        earthquakes = table[:0]
    # pandas looks for each value of the second in turn, so that must be the shorter.
    patterned = table.event_id[table.event_id.isin(earthquakes.event_id)]
    earthquakes = earthquakes[earthquakes.event_id.isin(patterned)]
    earthquakes = earthquakes.sort_values("event_id", kind="stable")
    surface, surface_ids = pd.factorize(pd.concat([table.surface_id, earthquakes.surface_id]))
    patches = patches.assign(surface=surface_ids.get_indexer(patches.surface_id))
    patches = patches[patches.surface >= 0].sort_values("surface", kind="stable")
    shape = {name: patches[name].to_numpy(float) for name in _PATCH}
    scatter = table.get("scatter", pd.Series(None, table.index, dtype="str"))
    owner, pattern_ids = pd.factorize(earthquakes.event_id)
    patterns = Patterns(
        pattern_ids.get_indexer(table.event_id),
        np.searchsorted(owner, np.arange(len(pattern_ids) + 1)),
        earthquakes.mw.to_numpy(float),
        earthquakes.depth_km.to_numpy(float),
        surface[len(table) :],
    )
    return Ruptures(
        **{
            name: table[name].to_numpy()
            for name in ("event_id", "annual_rate", "mw", "depth_km", "type", "correction")
        },
        surface=surface[: len(table)],
        surfaces=Surfaces.from_patches(patches.surface.to_numpy(), **shape),
        scatter_by_distance=np.where(
            scatter.isna(), table["type"] == "crustal", scatter == "distance"
        ),
        patterns=patterns if len(earthquakes) else None,
    )


def usual_type(depth_km: float) -> str:
    """Return the tectonic type that a catalogue's earthquake of this depth takes by default."""
    usual = Kawasumi()
    return str(
        type_from_depth(np.array(depth_km), usual.crustal_depth_km, usual.interplate_depth_km)
    )


def _gridded(grid: pd.DataFrame) -> list[pd.DataFrame]:
    """Return a rupture for each cell and magnitude, with the columns of its one patch as well."""
    parts = []
    for distribution, cells in grid.groupby(_DISTRIBUTION):
        magnitudes, shares = gutenberg_richter(*distribution)
        of_magnitude, cell = np.divmod(np.arange(len(magnitudes) * len(cells)), len(cells))
        rows = cells.assign(surface_id=cells.source_id + "/cell" + cells.cell.astype(str))
        rows = rows.iloc[cell].reset_index(drop=True)
        endings = pd.array([f"/M{magnitude:g}" for magnitude in magnitudes], "str")
        event_id, magnitude = rows.surface_id + endings[of_magnitude], magnitudes[of_magnitude]
        parts.append(
            rows.assign(
                event_id=event_id,
                surface_id=event_id.where(rows.disc, rows.surface_id),
                annual_rate=rows.annual_rate * shares[of_magnitude],
                mw=np.where(rows.mj_to_mw, mw_from_mj(magnitude), magnitude),
                radius_km=rows.disc.to_numpy(float) * disc_radius_km(magnitude),
                length_km=0.0,
                width_km=0.0,
            )
        )
    return [pd.concat(parts)] if parts else []


def named_rupture(step: Step, name: str, wanted: str | None) -> pd.DataFrame:
    """Return the one rupture that an id, or a source's name in either language, stands for."""
    ruptures, sources = step.table(name, RUPTURES), step.table(name, SOURCES).set_index("source_id")
    if wanted is None:
        if len(ruptures) != 1 or len(sources) != 1:
            message = f"it is needed, unless {step.path_of(name)} has just one rupture."
            raise InputError(step.problem(("source",), message))
        wanted = str(ruptures.event_id.iloc[0])
    found = ruptures[ruptures.event_id == wanted]
    ids = [] if len(found) else _sources_called(step, sources, wanted)
    found = found if len(found) else ruptures[ruptures.source_id.isin(ids)]
    if len(found) == 1:
        return found.join(sources.source_name, on="source_id")
    if len(found):
        each = (
            f"{row.event_id} (Mw {row.mw:.1f} at {row.lon:.1f}, {row.lat:.1f})"
            for row in found.itertuples()
        )
        message = (
            f"'{wanted}' has {how_many(len(found), 'rupture')}. Name one: {list_of(each, 20)}."
        )
    elif ids:
        message = f"'{wanted}' is a zone of gridded seismicity. Give a 'rupture' instead."
    else:
        message = _unknown(step.path_of(name), sources, wanted)
    raise InputError(step.problem(("source",), message))


def event_ids_of(step: Step, name: str, wanted: str, key: Key) -> list[str]:
    """Return the events that an id, or a source's id or name, stands for. Fields have them too."""
    table = RUPTURES if step.upstream[name].kind == "source_model" else FIELD_EVENTS
    events, sources = step.table(name, table), step.table(name, SOURCES).set_index("source_id")
    if (events.event_id == wanted).any():
        return [wanted]
    ids = _sources_called(step, sources, wanted)
    if (found := events.event_id[events.source_id.isin(ids)]).empty:
        gridded = f"'{wanted}' is a zone of gridded seismicity, with no one rupture to map."
        message = gridded if ids else _unknown(step.path_of(name), sources, wanted)
        raise InputError(step.problem(key, message))
    return list(found)


def _unknown(path: str, sources: pd.DataFrame, wanted: str) -> str:
    offered = " or ".join(_nearest(sources, wanted))
    hint = f" Did you mean {offered}?" if offered else " inputs.sources lists them."
    return f"{path} has no source or rupture '{wanted}'.{hint}"


def _names(sources: pd.DataFrame) -> pd.Series:
    """Return every name of each source by its id, which is one of them."""
    names = sources.source_name, sources.source_name_ja, sources.index.to_series()
    return pd.concat(names).dropna()


def _sources_called(step: Step, sources: pd.DataFrame, wanted: str) -> list[str]:
    if wanted in sources.index:
        return [wanted]
    names = _names(sources)
    if len(same := names.index[names.map(folded) == folded(wanted)]):
        return list(same)
    words = _words(wanted)
    same = names[names.map(lambda name: bool(words) and _words(name) == words).astype(bool)]
    for source_id, meant in same.head(1).items():
        message = Label(
            "source_matched",
            "'{wanted}' is taken to be the source {source_id}, {name}.",
            wanted=wanted,
            source_id=source_id,
            name=meant,
        )
        step.note("assumption", "source_matched", message)
    return list(same.index)


def _words(name: str) -> list[str]:
    """Return the words that tell a name from others, in English where that can be done."""
    english = romanised(unicodedata.normalize("NFKC", name)).casefold()
    return sorted(set(re.findall(r"[a-z0-9]+|[^\W\x00-\x7f]+", english)) - _SAY_NOTHING)


def _nearest(sources: pd.DataFrame, wanted: str) -> list[str]:
    """Offer the names that have all the words wanted, or else those spelt most like them."""
    names, own = _names(sources), _words(wanted)

    def likeness(name: str) -> float:
        words = _words(name)
        spelling = SequenceMatcher(None, " ".join(own), " ".join(words)).ratio()
        return spelling + bool(own) * all(word in " ".join(words) for word in own)

    best = names.map(likeness).groupby(level=0).max().sort_values(ascending=False, kind="stable")
    best = best[best >= (1 if best.iloc[0] > 1 else 0.6)].head(_MOST_OFFERED)
    title = sources.source_name.reindex(best.index)
    return [f"'{code}'" + f" ({name})" * pd.notna(name) for code, name in title.items()]
