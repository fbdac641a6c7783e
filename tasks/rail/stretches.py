"""Cut a line into segments that keep within its stretches and its register's structures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.rail.stations import END, START
from ...models.arrays import Bools, Floats, Objects
from ...models.geometry.track import Segment, cut_at, cut_piece
from ...models.rail.corridors import GAP
from ...models.rail.register import RegisterParts, placed
from .register import Discrepancies, by_stretch
from .stationing import Posted, Stationed

_SHORT_KM = 0.1  # a register that ends no farther short of a terminus reaches it
Row = dict[str, Any]


def cut_by_stretch(
    name: str,
    line: Stationed,
    labels: Objects,
    listed: pd.DataFrame,
    longest_m: float,
    odd: Discrepancies,
) -> pd.DataFrame:
    """`labels` are by feature of the track, and yield to the `label` of the line's register."""
    rows = []
    for at, (posted, pieces) in enumerate(
        zip(line.stretches, by_stretch(line, listed), strict=True)
    ):
        laid = _Laid(posted, pieces, labels, longest_m)
        own = [*laid.registered(listed.label.to_numpy()), *laid.as_drawn()]
        listed_km = pieces.length_m.sum() / 1000
        odd.add(name, posted, None if listed.empty else listed_km, *laid.rest_km())
        odd.beside_km += laid.beside_km()
        route_km = (
            listed_km + laid.rest_km()[0] if posted.has_break else posted.to_km - posted.from_km
        )
        whole = vars(posted) | {"stretch": at, "route_km": route_km}
        for piece in sorted(own, key=lambda piece: piece[0]["start_km"]):
            rows += [segment | whole for segment in piece]
    return pd.DataFrame(rows).drop(columns="run")


class _Laid:
    """One stretch, with its pieces of the register on its path."""

    def __init__(
        self, posted: Posted, pieces: RegisterParts, labels: Objects, longest_m: float
    ) -> None:
        self._posted, self._pieces, self._longest_m = posted, pieces, longest_m
        stretch = posted.stretch
        self._posts_km, self._at_km = placed(pieces, posted.from_km, posted.to_km, posted.drawn_km)
        self._edges, old, self._km = cut_at(stretch.track, stretch.along_km, self._at_km)
        self._labels, middle_km = labels[self._edges.feature], self._km.mean(axis=1)
        self._covered = self._is_listed(middle_km)
        if len(pieces.row):
            # Posts stop at the termini, and the drawn platforms run on.
            for sign, end, post_km in ((-1, 1, pieces.from_km[0]), (1, -2, pieces.to_km[-1])):
                past_km = sign * (post_km - self._posts_km[0 if sign < 0 else -1])
                beyond_km = sign * (middle_km - self._at_km[end])
                runs_on = (
                    (self._labels == "") & (past_km > -_SHORT_KM) & stretch.is_terminus[sign > 0]
                )
                self._covered |= (beyond_km > 0) & (runs_on | (beyond_km <= past_km))
        self._covered &= ~stretch.is_siding[old]

    def registered(self, labels: Objects) -> Iterator[list[Row]]:
        drawn_km = self._posted.drawn_km
        for (row, from_km, to_km, length_m), (start, end) in zip(
            zip(*self._pieces, strict=True), self._at_km[1:-1].reshape(-1, 2), strict=True
        ):
            if length_m > 0:
                # What lies beyond the path's end is shaken as its last metres are.
                width_km = min(max(end - start, 1e-3), drawn_km)
                start = min(start, drawn_km - width_km)
                points = self._posted.stretch.between(start, start + width_km)
                cut = cut_piece(labels[row], points, self._longest_m, round(length_m, 6))
                yield _with_posts(cut, from_km, to_km)

    def as_drawn(self) -> Iterator[list[Row]]:
        for label in sorted(set(self._labels[~self._covered])):
            at = np.flatnonzero((self._labels == label) & ~self._covered)
            own = self._edges.take(at)
            merged = shapely.multilinestrings(
                shapely.linestrings(np.stack([own.start, own.end], 1))
            )
            for piece in shapely.get_parts(shapely.line_merge(merged)):
                points = shapely.get_coordinates(piece)
                edge, share, _ = own.nearest(points[[0, -1]])
                ends_km = self._km[at[edge], 0] + share * np.diff(self._km[at[edge]])[:, 0]
                cut = cut_piece(
                    label, points[:: 1 if ends_km[0] <= ends_km[1] else -1], self._longest_m
                )
                beyond_km = ends_km - ends_km.clip(0, self._posted.drawn_km)
                inward_km = ends_km + 1e-9 * np.sign(ends_km[::-1] - ends_km)  # posts may leap
                posts_km = np.interp(inward_km, self._at_km, self._posts_km) + beyond_km
                yield _with_posts(cut, *np.sort(posts_km.round(8)))

    def rest_km(self) -> tuple[float, float]:
        """The length of the path that is not in the register, and how much of that is not drawn."""
        path, path_km = self._posted.stretch.path, self._posted.stretch.path_km
        ends_km = np.column_stack([path_km[:-1], path_km[1:]])
        edges, _, km = cut_at(path, ends_km, self._at_km)
        rest_km = np.diff(km)[:, 0] * ~self._is_listed(km.mean(axis=1))
        return rest_km.sum(), rest_km[edges.feature == GAP].sum()

    def beside_km(self) -> float:
        """The drawn track that the register stands for, beyond the path itself."""
        on_path_km = self._posted.drawn_km - self.rest_km()[0]
        return max(float(self._edges.length_m @ self._covered) / 1000 - on_path_km, 0)

    def _is_listed(self, along_km: Floats) -> Bools:
        return np.searchsorted(self._at_km[1:-1], along_km, side="right") % 2 == 1


def _with_posts(cut: list[Segment], from_km: float, to_km: float) -> list[Row]:
    posts_km = np.linspace(from_km, to_km, len(cut) + 1)
    return [
        vars(segment) | {"start_km": posts_km[n], "end_km": posts_km[n + 1]}
        for n, segment in enumerate(cut)
    ]


def stretches_of(segments: pd.DataFrame) -> pd.DataFrame:
    """A row for each value of the segments' `stretch`. `route_km` is how far trains go on it."""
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
