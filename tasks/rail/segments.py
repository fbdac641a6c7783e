"""A line_loss step's segments, each with its loss function."""

import numpy as np
import pandas as pd

from ...data_contracts.damage import STRUCTURE
from ...data_contracts.rail.stations import END, START
from ...data_contracts.rail.track import AGGREGATE_LOSS_FUNCTION, LINES, STRUCTURE_LOSS_FUNCTIONS
from ...models.arrays import Bools, Floats, Ints
from ...models.geometry.chainage import Edges
from ...models.geometry.track import cut_line
from ...problems import Problem, counted, listing, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.labels import Label
from ...steps.step import Step
from ..hazard.earthquakes import Places
from .kinds import AggregateLoss, LineLoss
from .stationing import stationed
from .stretches import cut_by_stretch, ranges_of

POOLED = ""  # the structure of a segment that takes the pooled shares


def segments_of(
    settings: LineLoss, step: Step, by_structure: bool, known: Known | None = None
) -> pd.DataFrame:
    """In order along each line. `stretch` numbers the stretches of all the lines, from 0."""
    track = step.table(settings.lines, LINES)
    if known and by_structure:
        track["structure"] = known.column(track.structure, step.path_of(settings.lines))
    track["structure"] = track.structure.fillna(POOLED) if by_structure else POOLED
    by_line, placed = dict(iter(track.groupby("line"))), {}
    if settings.stations:
        edges = {line: Edges.of(rows["geometry"].to_numpy()) for line, rows in by_line.items()}
        placed = stationed(settings, step, edges)
    ranges, lines = ranges_of(settings, step, placed, known), []
    for line, features in by_line.items():
        own, longest_m = features.structure.to_numpy(), settings.segment_length_m
        if line in placed:
            table = cut_by_stretch(placed[line], own, ranges[ranges.line == line], longest_m)
        else:
            table = pd.DataFrame(
                map(vars, cut_line(features["geometry"].to_numpy(), own, longest_m))
            )
            table["end_km"] = table.length_m.cumsum() / 1000
            table["start_km"] = table.end_km.shift(fill_value=0)
            table = table.assign(
                from_station=START, to_station=END, from_km=0.0, to_km=table.end_km.iloc[-1]
            )
        lines.append(table.assign(line=line, segment=np.arange(len(table)) + 1))
    segments = pd.concat(lines, ignore_index=True).rename(columns={"label": "structure"})
    return segments.assign(stretch=segments.groupby(["line", "from_km"]).ngroup())


def places_of(settings: LineLoss, step: Step, segments: pd.DataFrame) -> Places:
    def describe(outside: Bools) -> list[tuple[str, str]]:
        return [
            (step.path_of(settings.lines), _spans(line, off))
            for line, off in segments[outside].groupby("line")
        ]

    first = np.append(np.flatnonzero(segments.segment == 1), len(segments))
    return Places(segments.lon.to_numpy(), segments.lat.to_numpy(), describe, "segment", first)


def priced_segments(settings: LineLoss, step: Step) -> tuple[pd.DataFrame, Ints, Floats]:
    """With each one's row among the functions, and those as loss per m by level of PGV."""
    model = step.upstream[settings.loss_model].settings
    assert isinstance(model, AggregateLoss)
    table = step.table(settings.loss_model, STRUCTURE_LOSS_FUNCTIONS)
    structures = Known(step, STRUCTURE, table.structure, step.path_of(model.damage_states))
    segments = segments_of(settings, step, model.shares == "by_segment", structures)
    functions = {name: rows.loss_per_m.to_numpy() for name, rows in table.groupby("structure")}
    pooled = step.table(settings.loss_model, AGGREGATE_LOSS_FUNCTION).loss_per_m.to_numpy()
    known = list(functions)
    if len(pooled):
        functions[POOLED] = pooled

    problems = []
    for (line, structure), unpriced in segments[~segments.structure.isin(functions)].groupby(
        ["line", "structure"]
    ):
        if structure == POOLED:
            message = (
                f"this track has no structure, and the model '{settings.loss_model}' has no "
                "'statistics' to stand in."
            )
        else:
            hint = (
                suggest(structure, known) or f" It has {listing(known)}; 'values' can map to them."
            )
            message = (
                f"structure '{structure}' is not in {step.path_of(model.damage_states)}.{hint}"
            )
        drawn = structure in set(step.table(settings.lines, LINES).structure)
        given_by = settings.lines if drawn else settings.structures or settings.lines
        problems.append(Problem(step.path_of(given_by), _spans(line, unpriced), message))
    raise_if_any(problems)
    if pooled_km := segments.length_m[segments.structure == POOLED].sum() / 1000:
        said = Label(
            "pooled_structures",
            "{km:.1f} of {total:.1f} km takes the pooled shares of structures.",
            km=pooled_km,
            total=segments.length_m.sum() / 1000,
        )
        step.note("assumption", "pooled_structures", said, pooled_km)

    function, used = pd.factorize(segments.structure, sort=True)
    segments["structure"] = segments.structure.where(segments.structure != POOLED)
    return segments, function, np.array([functions[name] for name in used])


def _spans(line: str, segments: pd.DataFrame) -> str:
    spans = [
        f"km {run.start_km.iloc[0]:.1f}–{run.end_km.iloc[-1]:.1f} "
        f"from ({run.lon.iloc[0]:.5f}, {run.lat.iloc[0]:.5f})"
        for _, run in segments.groupby((segments.segment.diff() != 1).cumsum())
    ]
    return f"line '{line}', {counted(len(segments), 'segment')} at {listing(spans, 20)}"
