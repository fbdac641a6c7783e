"""A register's structures laid on a line. Their lengths are its own; the drawing places them."""

from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints

_SLIVER_KM = 0.002  # registers round to the metre, and stations' places more than that
_LEAST_REST_KM = 0.02


class RegisterParts(NamedTuple):
    """Parts of a register's rows, in order of post, that don't overlap."""

    row: Ints
    from_km: Floats
    to_km: Floats
    length_m: Floats

    def between(self, from_km: float, to_km: float) -> "RegisterParts":
        """Those parts within two posts. A post that is all but a piece's end is taken as that."""
        ends_km = np.append(self.from_km, self.to_km)
        from_km, to_km = (
            next(iter(np.sort(ends_km[np.abs(ends_km - km) < _SLIVER_KM])), km)
            for km in (from_km, to_km)
        )
        start, end = self.from_km.clip(min=from_km), self.to_km.clip(max=to_km)
        length_m = self.length_m * (end - start) / (self.to_km - self.from_km)
        kept = end > start
        return RegisterParts(self.row[kept], start[kept], end[kept], length_m[kept])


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
    """The pieces of a register's rows on each stretch, whose two posts are a row of `posts_km`.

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
    pieces, behind_km = (
        flattened(start.round(9), end.round(9), length_m),
        np.append(0, skip_km).cumsum(),
    )
    marks_km = pairwise([-np.inf, *(posts_km[:, 1] - behind_km)[:-1], np.inf])
    return [
        own._replace(from_km=own.from_km + km, to_km=own.to_km + km)
        for own, km in zip(starmap(pieces.between, marks_km), behind_km, strict=True)
    ]


def placed(
    pieces: RegisterParts, from_km: float, to_km: float, drawn_km: float
) -> tuple[Floats, Floats]:
    """The posts at a stretch's ends and at its pieces' between, and how far along its path each is.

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
