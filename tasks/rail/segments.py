"""Read a line_loss step's track: its segments and stretches, and their structures' curves."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.columns import STRUCTURE, STRUCTURES
from ...data_contracts.curves import MEASURE_OF
from ...data_contracts.names import folded
from ...data_contracts.rail.stations import END, START, STATIONS
from ...data_contracts.rail.stations import STRUCTURES as REGISTER
from ...data_contracts.rail.track import (
    AGGREGATE_LOSS_FUNCTION,
    DAMAGE_STATES_BY_CAUSE,
    LINES,
    STRUCTURE_LOSS_FUNCTIONS,
    STRUCTURE_SHARES,
    STRUCTURE_STATES,
)
from ...labels import Label, how_many, list_of, term
from ...models.arrays import Bools, Floats
from ...models.geometry.earth import length_m
from ...models.geometry.track import (
    SAME_TRACK_M,
    Edges,
    cut_line,
    repeated_length_m,
    without_repeats,
)
from ...models.rail.track import POOLED, StructureCurves, Track
from ...models.risk.earthquakes import Earthquakes
from ...models.risk.fragility import Fragility
from ...models.risk.integration import Exposure
from ...problems import Problem, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.step import Step
from ..hazard.maps import Places
from ..risk.causes import cause_names, check_curves, note_overlap
from ..risk.earthquakes import earthquakes_at
from .kinds import AggregateLoss, LineLoss
from .register import Discrepancies, cut_by_stretch, register_of
from .stationing import StationFit, stationed

_UNNAMED = ""  # the structure of a segment that takes the pooled shares
_APART = "\x1f"  # between the two names in a label
_LEAST_SHARED_KM = 0.05  # less is only lines that meet


class TrackLayout(NamedTuple):
    """The track as the models take it, and the tables that name and draw its parts."""

    track: Track
    places: Places
    segments: pd.DataFrame
    stretches: pd.DataFrame
    states: pd.DataFrame  # of damage from any cause, with each one's `severity` in its structure


def shaken_layout(settings: LineLoss, step: Step) -> tuple[TrackLayout, Earthquakes, pd.DataFrame]:
    """Return the track with the causes that act on it, and what `earthquakes_at` gives there."""
    layout = layout_of(settings, step, cause_names(step, settings))
    earthquakes, events = earthquakes_at(step, settings, layout.places)
    track = replace(layout.track, causes=earthquakes.causes)
    parts = track.parts

    def describe(chosen: Bools) -> str:
        length_km = pd.Series(parts.share * track.exposure.size[parts.segment] / 1000)[chosen]
        by_name = length_km.groupby(track.curves.name[parts.structure[chosen]]).sum()
        return list_of(
            Label("km_of_structure", "{km:.1f} km of {structure}", km=km, structure=term(name))
            for name, km in by_name.items()
        )

    has_curves = track.curves.fragility.has_curves[parts.structure]
    path = step.path_of(_model(step, settings.loss_model).damage_states)
    check_curves(step, earthquakes, parts.segment, has_curves, path, describe)
    note_overlap(step, earthquakes)
    return layout._replace(track=track), earthquakes, events


def layout_of(settings: LineLoss, step: Step, causes: list[str]) -> TrackLayout:
    segments, exposure = priced_segments(settings, step)
    states = _states(step, settings.loss_model, causes)
    shares = step.table(settings.loss_model, STRUCTURE_SHARES).query("share > 0")
    curves, stretches = _curves(states, len(causes)), stretches_of(segments)
    line, line_names = pd.factorize(segments.line)
    number = {name: at for at, name in enumerate(curves.name)}
    track = Track(
        line_names=list(line_names),
        line=line,
        stretch=segments.stretch.to_numpy(),
        structure=segments.structure.map(number).fillna(POOLED).to_numpy(int),
        own_name=segments.structure_as_written.fillna(segments.structure).fillna("").to_numpy(),
        exposure=exposure,
        counted=segments.counted.to_numpy(),
        route_km=stretches.route_km.to_numpy(),
        curves=curves,
        pooled_shares=dict(zip(shares.structure.map(number), shares.share, strict=True)),
        seed=step.study["seed"],
        singly=bool(settings.retrofits or curves.timed.any()),
    )
    measures = set(curves.fragility.measure[track.structures].tolist())
    measure = measures.pop() if len(measures) == 1 else "pgv_cm_s"
    places = places_of(segments, step.path_of(settings.lines), measure)
    named = states.drop_duplicates(["structure", "severity"]).sort_values("severity")
    return TrackLayout(track, places, segments, stretches, named)


def _model(step: Step, name: str) -> AggregateLoss:
    model = step.upstream[name].settings
    assert isinstance(model, AggregateLoss)
    return model


def _states(step: Step, model: str, causes: list[str]) -> pd.DataFrame:
    """Return the rows for each `cause`, by its position. States of one name have one severity."""
    others = step.table(_model(step, model).damage_states, DAMAGE_STATES_BY_CAUSE)
    own = [others[others.measure == MEASURE_OF[cause]] for cause in causes[1:]]
    states = pd.concat([step.table(model, STRUCTURE_STATES), *own], keys=range(len(causes)))
    states = states.reset_index(0, names="cause").sort_values(["cause", "severity"], kind="stable")
    states = states.reset_index(drop=True)
    named = states.assign(order=_order_across_causes(states))
    named = named.drop_duplicates(["structure", "state"]).sort_values("order", kind="stable")
    named = named[["structure", "state"]].assign(severity=named.groupby("structure").cumcount() + 1)
    states = states.drop(columns="severity").merge(named)
    every = pd.CategoricalDtype(sorted({*states.structure, *others.structure}))
    return states.astype({"structure": every})


def _order_across_causes(states: pd.DataFrame) -> pd.Series:
    """Return their severity; or their loss, where a structure's causes are ranked apart."""
    ranks = states.drop_duplicates(["structure", "state", "severity"])
    clash = ranks.duplicated(["structure", "severity"]) | ranks.duplicated(["structure", "state"])
    per_m = (states.loss / states.per_length_m).groupby([states.structure, states.cause]).cummax()
    return per_m.where(states.structure.isin(ranks.structure[clash]), states.severity)


def _curves(states: pd.DataFrame, causes: int) -> StructureCurves:
    structures = states.groupby("structure", observed=False)
    at = states.groupby(["structure", "cause"]).cumcount()
    states = states.assign(loss_per_m=states.loss / states.per_length_m)
    shaking = states[states.cause == 0].groupby("structure", observed=False)

    def wide(column: str, missing: float = 0) -> np.ndarray:
        values = np.full((structures.ngroups, causes, at.max() + 1), missing, float)
        values[states.structure.cat.codes, states.cause, at] = states[column].fillna(missing)
        return values

    unit_m = shaking.per_length_m.max().fillna(structures.per_length_m.max())
    measure = shaking.measure.first().fillna("pgv_cm_s").to_numpy(str)
    exposed = np.ones((len(measure), causes))
    return StructureCurves(
        name=states.structure.cat.categories.to_numpy(),
        unit_m=unit_m.fillna(1000).to_numpy(),  # any length serves one that nothing here damages
        timed=structures.days_median.count().to_numpy() > 0,
        fragility=Fragility(measure, wide("median", np.inf), wide("beta", 1), exposed),
        **{name: wide(name) for name in ("severity", "loss_per_m", "days_median", "days_beta")},
    )


def stretches_of(segments: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each of the segments' stretches. `route_km` is how far trains go on it."""
    by_stretch = segments.groupby("stretch")
    table = by_stretch[
        ["line", "from_station", "to_station", "from_km", "to_km", "route_km"]
    ].first()
    shapes = shapely.multilinestrings(segments["geometry"].to_numpy(), indices=segments.stretch)
    between = table.line + ", " + table.from_station + "–" + table.to_station
    return table.assign(
        length_km=by_stretch.length_m.sum() / 1000,
        geometry=shapely.line_merge(shapes),
        name=between.where((table.from_station != START) | (table.to_station != END), table.line),
    )


def segments_of(
    settings: LineLoss, step: Step, by_structure: bool, known: Known | None = None
) -> pd.DataFrame:
    """Return the segments in order along each line. `stretch` counts over all lines, from 0."""
    track, path = step.table(settings.lines, LINES), step.path_of(settings.lines)
    if known and by_structure:
        track["structure"] = known.column(track.structure, path)
    track["label"] = _labels(track) if by_structure else _UNNAMED
    by_line, placed = {line: _each_once(rows) for line, rows in track.groupby("line")}, {}
    if settings.stations:
        edges = {line: Edges.of(rows["geometry"].to_numpy()) for line, rows in by_line.items()}
        stations = step.table(settings.stations, STATIONS).sort_values("position")
        fit = StationFit(settings.station_within_m, step.path_of(settings.stations), path)
        firsts = settings.first_station or []
        placed = stationed(step, stations, edges, fit, firsts, bool(settings.structures))
    register, lines, odd = pd.DataFrame(columns=[*REGISTER.names, "run"]), [], Discrepancies()
    if settings.structures:
        register = register_of(step, settings.structures, placed, path, known)
    register["label"] = _labels(register)
    for line, features in by_line.items():
        own, longest_m = features.label.to_numpy(object), settings.segment_length_m
        listed = register[register.line == line]
        if settings.structures and listed.empty:
            odd.unlisted.append(line)
        if line in placed:
            table = cut_by_stretch(line, placed[line], own, listed, longest_m, odd)
        else:
            table = pd.DataFrame(
                map(vars, cut_line(features["geometry"].to_numpy(), own, longest_m))
            )
            table["end_km"] = table.length_m.cumsum() / 1000
            table["start_km"] = table.end_km.shift(fill_value=0)
            whole = dict.fromkeys(("to_km", "route_km"), table.end_km.iloc[-1])
            table = table.assign(
                from_station=START, to_station=END, from_km=0.0, stretch=0, **whole
            )
        lines.append(table.assign(line=line, segment=np.arange(len(table)) + 1))
    odd.record(step)
    segments = pd.concat(lines, ignore_index=True)
    structure, _, as_written = (segments.label.str.partition(_APART)[at] for at in range(3))
    return segments.drop(columns="label").assign(
        structure=structure,
        structure_as_written=as_written.where(as_written != ""),
        stretch=segments.groupby(["line", "stretch"]).ngroup(),
        counted=_counted(segments, step),
    )


def _labels(rows: pd.DataFrame) -> pd.Series:
    """Label each row by its curves, and by its own name too if that is another structure's."""
    structure, own = rows.structure.fillna(_UNNAMED).astype("str"), rows.structure_as_written
    meant = own.fillna(structure).astype("str").map(STRUCTURES.meaning)
    own = own.groupby(own.map(folded, na_action="ignore")).transform("min").astype("str")
    is_own = (meant != structure.map(STRUCTURES.meaning)) & (structure != _UNNAMED)
    return structure.mask(is_own, structure + _APART + own)


def _each_once(features: pd.DataFrame) -> pd.DataFrame:
    """Drop what one line draws twice. The shorter feature with a structure stays."""
    drawn = shapely.to_wkb(features["geometry"].to_numpy())
    turn = features.assign(is_bare=features.label == _UNNAMED, drawn=drawn)
    features = features.loc[turn.sort_values(["is_bare", "length_km", "label", "drawn"]).index]
    shapes = without_repeats(features["geometry"].to_numpy(), SAME_TRACK_M)
    return features.assign(geometry=shapes)[~shapely.is_empty(shapes)]


def _counted(segments: pd.DataFrame, step: Step) -> Floats:
    """Return each segment's share that counts in a total, not being an earlier line's track."""
    line, shapes = pd.factorize(segments.line)[0], segments["geometry"].to_numpy()
    if not line.any():
        return np.ones(len(segments))
    # Segments follow geodesics, which stray a little from a long edge as it is drawn.
    share = repeated_length_m(shapes, 2 * SAME_TRACK_M, line) / length_m(shapes).clip(min=1e-9)
    share = np.where(share > 0.98, 1, share * (share > 0.02))
    shared_km = (segments.length_m * share / 1000).groupby(segments.line).sum()
    shared_km = shared_km[shared_km > _LEAST_SHARED_KM]
    if len(shared_km):
        message = Label(
            "shared_track",
            "{km:.1f} km of track is shared with another line. It is in each line's own figures, "
            "and once in the totals. Works on it are weighed for the other line alone: {lines}.",
            km=shared_km.sum(),
            lines=list_of((f"{name} {km:.1f} km" for name, km in shared_km.items()), 5),
        )
        step.note("warning", "shared_track", message, shared_km.sum(), caveat="assumed")
    return 1 - share * segments.line.isin(shared_km.index).to_numpy()


def places_of(segments: pd.DataFrame, path: str, measure: str = "pgv_cm_s") -> Places:
    def describe(outside: Bools) -> list[tuple[str, str]]:
        return [(path, _spans(line, off)) for line, off in segments[outside].groupby("line")]

    lon, lat = segments.lon.to_numpy(), segments.lat.to_numpy()
    first = np.append(np.flatnonzero(segments.segment == 1), len(segments))
    return Places(lon, lat, describe, "segment", measure, "pgv_cm_s", first_of_line=first)


def priced_segments(settings: LineLoss, step: Step) -> tuple[pd.DataFrame, Exposure]:
    """Return the segments, and their lengths and loss functions."""
    model = _model(step, settings.loss_model)
    table = step.table(settings.loss_model, STRUCTURE_LOSS_FUNCTIONS)
    structures = Known(step, STRUCTURE, table.structure, step.path_of(model.damage_states))
    segments = segments_of(settings, step, model.shares == "by_segment", structures)
    functions = {name: rows.loss_per_m.to_numpy() for name, rows in table.groupby("structure")}
    pooled = step.table(settings.loss_model, AGGREGATE_LOSS_FUNCTION).loss_per_m.to_numpy()
    known = list(functions)
    if len(pooled):
        functions[_UNNAMED] = pooled

    problems = []
    for (line, structure), unpriced in segments[~segments.structure.isin(functions)].groupby(
        ["line", "structure"]
    ):
        if structure == _UNNAMED:
            message = (
                f"this track has no structure, and the model '{settings.loss_model}' has no "
                "'statistics' to stand in."
            )
        else:
            hint = (
                suggest(structure, known) or f" It has {list_of(known)}; 'values' can map to them."
            )
            message = (
                f"structure '{structure}' is not in {step.path_of(model.damage_states)}.{hint}"
            )
        drawn = structure in set(step.table(settings.lines, LINES).structure)
        given_by = settings.lines if drawn else settings.structures or settings.lines
        problems.append(Problem(step.path_of(given_by), _spans(line, unpriced), message))
    raise_if_any(problems)
    if pooled_km := segments.length_m[segments.structure == _UNNAMED].sum() / 1000:
        said = Label(
            "pooled_structures",
            "{km:.1f} of {total:.1f} km takes the pooled shares of structures.",
            km=pooled_km,
            total=segments.length_m.sum() / 1000,
        )
        step.note("assumption", "pooled_structures", said, pooled_km)

    function, used = pd.factorize(segments.structure, sort=True)
    segments["structure"] = segments.structure.where(segments.structure != _UNNAMED)
    length_m = segments.length_m.to_numpy()
    loss_per_m = np.array([functions[name] for name in used])
    return segments, Exposure(np.arange(len(segments)), length_m, function, loss_per_m)


def _spans(line: str, segments: pd.DataFrame) -> str:
    spans = [
        Label(
            "span_of_line",
            "km {start:.1f}–{end:.1f} from ({lon:.5f}, {lat:.5f})",
            start=run.start_km.iloc[0],
            end=run.end_km.iloc[-1],
            lon=run.lon.iloc[0],
            lat=run.lat.iloc[0],
        )
        for _, run in segments.groupby((segments.segment.diff() != 1).cumsum())
    ]
    return Label(
        "spans_of_line",
        "line '{line}', {count} at {spans}",
        line=line,
        count=how_many(len(segments), "segment"),
        spans=list_of(spans, 20),
    )
