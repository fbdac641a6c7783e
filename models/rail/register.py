"""Kilometre posts, and a register's structures laid on a line by them.

The structures' lengths are the register's own, and the drawing only places them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, Objects
from ..geometry.track import Segment, cut_at, cut_piece
from .network import GAP, Stretch

_SLIVER_KM = 0.002  # registers round to the metre, and stations' places more than that
_LEAST_REST_KM = 0.02
_SHORT_KM = 0.1  # a register that ends no farther short of a terminus reaches it
SegmentRow = dict[str, Any]  # a `Segment` with its `start_km` and `end_km`


class RegisterParts(NamedTuple):
    """Parts of a register's rows, in order of post, that don't overlap."""

    row: Ints
    from_km: Floats
    to_km: Floats
    length_m: Floats

    def between(self, from_km: float, to_km: float) -> "RegisterParts":
        """Return the parts within two posts. A post next to a part's end is taken as that."""
        ends_km = np.append(self.from_km, self.to_km)
        from_km, to_km = (
            next(iter(np.sort(ends_km[np.abs(ends_km - km) < _SLIVER_KM])), km)
            for km in (from_km, to_km)
        )
        start, end = self.from_km.clip(min=from_km), self.to_km.clip(max=to_km)
        length_m = self.length_m * (end - start) / (self.to_km - self.from_km)
        kept = end > start
        return RegisterParts(self.row[kept], start[kept], end[kept], length_m[kept])


@dataclass(frozen=True)
class Posted:
    """A stretch with its names and posts. Those of one `run` follow on, and repeat no post."""

    stretch: Stretch
    from_station: str
    to_station: str
    from_km: float
    to_km: float
    run: int

    @property
    def drawn_km(self) -> float:
        return float(self.stretch.path_km[-1])

    @property
    def has_break(self) -> bool:
        """Whether its posts are further from its length than a rough drawing explains."""
        return abs(self.to_km - self.from_km - self.drawn_km) > 0.3 + 0.1 * self.drawn_km


@dataclass(frozen=True)
class Stationed:
    stretches: list[Posted]
    has_posts: bool  # the railway's own, and not only as measured

    def register_parts(self, run: Ints, listed: Floats) -> list[RegisterParts]:
        """Return by stretch its parts of the rows, which are each a run, two posts and a length."""
        found: list[RegisterParts] = []
        for number in sorted({stretch.run for stretch in self.stretches}):
            own = np.flatnonzero(run == number)
            posts_km = np.array([(s.from_km, s.to_km) for s in self.stretches if s.run == number])
            found += [p._replace(row=own[p.row]) for p in on_stretches(posts_km, *listed[own].T)]
        return found


def flattened(from_km: Floats, to_km: Floats, length_m: Floats) -> RegisterParts:
    """Each post goes to the innermost row that holds it, as to a bridge within an embankment.

    The outer row loses the inner's length, unless its own plainly leaves that out already. A length
    that is missing is that between the posts. Source: ours.
    """
    span_m = 1000 * (to_km - from_km)
    marks_km = np.unique([from_km, to_km])
    first, last = np.searchsorted(marks_km, [from_km, to_km])
    owner = np.full(max(len(marks_km) - 1, 0), -1)
    for row in np.argsort(-span_m, kind="stable"):
        owner[first[row] : last[row]] = row
    begins = np.flatnonzero(np.diff(owner, prepend=-2))
    row, start, end = owner[begins], marks_km[begins], marks_km[np.append(begins, len(owner))[1:]]
    row, start, end = row[row >= 0], start[row >= 0], end[row >= 0]
    left_m = np.bincount(row, 1000 * (end - start), len(span_m))
    length_m = np.where(np.isnan(length_m), span_m, length_m)
    is_net = (np.abs(length_m - left_m) < np.abs(length_m - span_m)) | (length_m < span_m - left_m)
    own_m = np.where(is_net, length_m, length_m - (span_m - left_m))
    return RegisterParts(row, start, end, own_m[row] * 1000 * (end - start) / left_m[row])


def on_stretches(
    posts_km: Floats, from_km: Floats, to_km: Floats, length_m: Floats
) -> list[RegisterParts]:
    """Return the parts of a register's rows on each stretch, whose posts are a row of `posts_km`.

    Posts that are skipped between two stretches have no track, so a row is that much shorter than
    its posts, unless it gives its length. The first and last stretch take what lies beyond them.
    Source: ours.
    """
    skip_km = posts_km[1:, 0] - posts_km[:-1, 1]
    start, end = (
        km - (km[:, None] - posts_km[:-1, 1]).clip(0, skip_km).sum(axis=1)
        for km in (from_km, to_km)
    )
    own_km = np.minimum(np.where(end > start, length_m / 1000, np.inf), to_km - from_km)
    end = np.where(end - start < own_km - 1e-9, start + own_km, end)
    pieces = flattened(start.round(9), end.round(9), length_m)
    behind_km = np.append(0, skip_km).cumsum()
    marks_km = pairwise([-np.inf, *(posts_km[:, 1] - behind_km)[:-1], np.inf])
    return [
        own._replace(from_km=own.from_km + km, to_km=own.to_km + km)
        for own, km in zip(starmap(pieces.between, marks_km), behind_km, strict=True)
    ]


def placed(
    pieces: RegisterParts, from_km: float, to_km: float, drawn_km: float
) -> tuple[Floats, Floats]:
    """Return the posts at the ends of a stretch and of its pieces, and their km along its path.

    The pieces take their own lengths, and the posts between them share what is left of the path. So
    posts that skip, at a break in the chainage, add no track. If the pieces are longer than the
    path, they are shrunk to fit it. Source: ours.
    """
    inside = np.column_stack([pieces.from_km, pieces.to_km]).clip(from_km, to_km)
    posts_km = np.concatenate([[from_km], inside.ravel(), [to_km]])
    widths_km = np.diff(posts_km)
    widths_km[1::2] *= pieces.length_m / 1000 / (pieces.to_km - pieces.from_km)
    rest_km, unlisted_km = drawn_km - widths_km[1::2].sum(), widths_km[::2].sum()
    if unlisted_km > 0 and widths_km[1::2].any():
        is_real = rest_km > min(_LEAST_REST_KM, unlisted_km / 2)
        widths_km[::2] *= is_real * rest_km / unlisted_km
    along_km = np.append(0, widths_km.cumsum())
    return posts_km, along_km * drawn_km / max(along_km[-1], 1e-12)


class LaidStretch:
    """One stretch, cut into segments by its parts of the register and, elsewhere, as drawn."""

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

    def registered(self, labels: Objects) -> Iterator[list[SegmentRow]]:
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

    def as_drawn(self) -> Iterator[list[SegmentRow]]:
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
        """Return the path's length outside the register, and how much of that is not drawn."""
        path, path_km = self._posted.stretch.path, self._posted.stretch.path_km
        ends_km = np.column_stack([path_km[:-1], path_km[1:]])
        edges, _, km = cut_at(path, ends_km, self._at_km)
        rest_km = np.diff(km)[:, 0] * ~self._is_listed(km.mean(axis=1))
        return rest_km.sum(), rest_km[edges.feature == GAP].sum()

    def beside_km(self) -> float:
        """Return the drawn track that the register stands for, beyond the path itself."""
        on_path_km = self._posted.drawn_km - self.rest_km()[0]
        return max(float(self._edges.length_m @ self._covered) / 1000 - on_path_km, 0)

    def _is_listed(self, along_km: Floats) -> Bools:
        return np.searchsorted(self._at_km[1:-1], along_km, side="right") % 2 == 1


def _with_posts(cut: list[Segment], from_km: float, to_km: float) -> list[SegmentRow]:
    posts_km = np.linspace(from_km, to_km, len(cut) + 1)
    return [
        vars(segment) | {"start_km": posts_km[n], "end_km": posts_km[n + 1]}
        for n, segment in enumerate(cut)
    ]
