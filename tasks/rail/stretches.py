"""Cut a line into segments that keep within its stretches and its kilometre ranges."""

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.identifiers import LINE
from ...data_contracts.rail.stations import END, START, STRUCTURES
from ...models.arrays import Objects
from ...models.geometry.chainage import Edges, cut_at
from ...models.geometry.track import cut_piece
from ...problems import Problem, raise_if_any, suggest_or_list
from ...steps.joins import Known
from ...steps.step import Step
from .kinds import LineLoss
from .stationing import Stationed

_TAIL_KM = 0.5  # track that runs no farther past a terminus belongs to its stretch
_SHORT_KM = 0.1  # a range that ends no farther short of a terminus reaches it


def ranges_of(
    settings: LineLoss, step: Step, lines: dict[str, Stationed], structures: Known | None
) -> pd.DataFrame:
    """The step's structures by kilometre post, in order; with none, an empty table."""
    if not settings.structures:
        return pd.DataFrame({"line": [], "from_km": [], "to_km": [], "structure": []})
    ranges, path = step.table(settings.structures, STRUCTURES), step.path_of(settings.structures)
    known = Known(step, LINE, lines, step.path_of(settings.lines))
    ranges["line"], problems = known.column(ranges.line, path), []
    if structures:
        ranges["structure"] = structures.column(ranges.structure, path)
    for line, rows in ranges.groupby("line"):
        if line not in lines:
            hint = suggest_or_list(line, lines, "There are")
            problems.append(Problem(path, f"line '{line}'", f"no such line has stations.{hint}"))
            continue
        first_km, last_km = lines[line].km.min(), lines[line].km.max()
        slack_km = _TAIL_KM + 0.01 * (last_km - first_km)
        off = (rows.from_km < first_km - slack_km) | (rows.to_km > last_km + slack_km)
        off |= (rows.from_km >= last_km) | (rows.to_km <= first_km)
        problems += [
            Problem(
                path,
                f"line '{line}', km {row.from_km:g}–{row.to_km:g}",
                f"it runs off the track, which is from km {first_km:.2f} to {last_km:.2f}.",
            )
            for row in rows[off].head(12).itertuples()
        ]
    raise_if_any(problems)
    return ranges.sort_values("from_km")


def cut_by_stretch(
    line: Stationed, own_structure: Objects, ranges: pd.DataFrame, longest_m: float
) -> pd.DataFrame:
    """`own_structure` is by feature, and yields to the ranges."""
    names, marks_km = list(line.stations.station), list(line.stations.km)
    if line.km.min() < marks_km[0] - _TAIL_KM:
        names, marks_km = [START, *names], [line.km.min(), *marks_km]
    if line.km.max() > marks_km[-1] + _TAIL_KM:
        names, marks_km = [*names, END], [*marks_km, line.km.max()]
    cuts_km = np.unique([*marks_km[1:-1], *ranges.from_km, *ranges.to_km])
    edges, _, km = cut_at(line.edges, line.km, cuts_km)
    middle_km, structure = km.mean(axis=1), own_structure[edges.feature].astype(object)
    if len(ranges):
        at = np.searchsorted(ranges.from_km, middle_km, side="right") - 1
        within = (at >= 0) & (middle_km <= ranges.to_km.to_numpy()[at])
        # Posts stop at the termini, and the drawn platforms run on.
        for end, sign, post_km in ((0, -1, ranges.from_km.min()), (-1, 1, ranges.to_km.max())):
            past_km = sign * (np.append(middle_km, post_km) - line.stations.km.iloc[end])
            if past_km[-1] > -_SHORT_KM:
                tail = (sign * (middle_km - post_km) > 0) & (past_km[:-1] <= _TAIL_KM)
                tail &= structure == ""
                at[tail], within[tail] = end, True
        structure[within] = ranges.structure.to_numpy()[at[within]]
    labels = pd.DataFrame({"stretch": np.searchsorted(marks_km[1:-1], middle_km), "of": structure})
    rows: list[dict[str, object]] = []
    for (stretch, label), at in labels.groupby(["stretch", "of"]).indices.items():
        own = Edges(edges.start[at], edges.end[at], at)
        merged = shapely.multilinestrings(shapely.linestrings(np.stack([own.start, own.end], 1)))
        for piece in shapely.get_parts(shapely.line_merge(merged)):
            points = shapely.get_coordinates(piece)
            edge, share, _ = own.nearest(points[[0, -1]])
            ends_km = km[at[edge], 0] + share * np.diff(km[at[edge]])[:, 0]
            cut = cut_piece(label, points if ends_km[0] <= ends_km[1] else points[::-1], longest_m)
            posts_km = np.linspace(ends_km.min(), ends_km.max(), len(cut) + 1)
            rows += [
                vars(segment)
                | {"start_km": posts_km[n], "end_km": posts_km[n + 1], "stretch": stretch}
                | {"piece_km": posts_km[0], "piece": len(rows)}
                for n, segment in enumerate(cut)
            ]
    table = pd.DataFrame(rows).sort_values(["stretch", "piece_km", "piece"], kind="stable")
    return table.drop(columns=["piece_km", "piece", "stretch"]).assign(
        from_station=np.array(names)[table.stretch],
        to_station=np.array(names)[table.stretch + 1],
        from_km=np.array(marks_km)[table.stretch],
        to_km=np.array(marks_km)[table.stretch + 1],
    )


def stretches_of(segments: pd.DataFrame) -> pd.DataFrame:
    """A row for each value of the segments' `stretch`."""
    by_stretch = segments.groupby("stretch")
    table = by_stretch[["line", "from_station", "to_station", "from_km", "to_km"]].first()
    shapes = shapely.multilinestrings(segments["geometry"].to_numpy(), indices=segments.stretch)
    between = table.line + ", " + table.from_station + "–" + table.to_station
    return table.assign(
        length_km=by_stretch.length_m.sum() / 1000,
        geometry=shapely.line_merge(shapes),
        name=between.where((table.from_station != START) | (table.to_station != END), table.line),
    )
