"""Japan's grid squares (JIS X 0410): from codes to cells, and from places to cells."""

from dataclasses import dataclass

import numpy as np
from pyproj import Transformer

from ..arrays import Bools, Floats, Ints, Objects, slices
from .earth import nearest
from .grid import Lattice

# Cells along each side of a first-order square (40′ by 1°), by nominal size in metres.
DIVISIONS = {
    80000: 1,
    10000: 8,
    5000: 16,
    2000: 40,
    1000: 80,
    500: 160,
    250: 320,
    125: 640,
    100: 800,
}
SQUARES_250_M = Lattice((100, 0), (1 / DIVISIONS[250], 1 / DIVISIONS[250] / 1.5))
_LONGEST_CODE = 11


@dataclass(frozen=True)
class Cells:
    """Grid squares, counted north from the equator and east from 100° E. Size 0 is no cell."""

    size_m: Ints
    row: Ints
    column: Ints
    tokyo_datum: Bools

    def centres(self) -> tuple[Floats, Floats]:
        """Longitude and latitude in JGD2000; NaN where there is no cell.

        lon = 100 + (column + ½) / n
        lat = (row + ½) / (1.5 n)

        In degrees, with n from `DIVISIONS`. Cells of the Tokyo datum are shifted, to some 9 m.
        Source: JIS X 0410.
        """
        divisions = np.full(len(self.size_m), np.nan)
        for size_m, count in DIVISIONS.items():
            divisions[self.size_m == size_m] = count
        lon, lat = 100 + (self.column + 0.5) / divisions, (self.row + 0.5) / divisions / 1.5
        old = self.tokyo_datum & (self.size_m > 0)
        if old.any():
            lon[old], lat[old] = _shift_datum(lon[old], lat[old], "FORWARD")
        return lon, lat

    def extremes(self) -> "Cells":
        """Those farthest north, south, east and west, of each size.

        They are chosen by row and column, which have no unit. A cell may come more than once.
        """
        chosen = []
        for size_m in DIVISIONS:
            if len(members := np.flatnonzero(self.size_m == size_m)):
                chosen += [
                    members[f(axis[members])]
                    for axis in (self.row, self.column)
                    for f in (np.argmin, np.argmax)
                ]
        return Cells(*(values[chosen] for values in vars(self).values()))

    def in_its_squares(self, lon: Floats, lat: Floats) -> Bools:
        """Whether each place's 80 km square holds any of the cells."""
        return np.isin(first_square(lon, lat), first_square(*self.centres()))

    def containing(self, lon: Floats, lat: Floats) -> Ints:
        """The index of the smallest cell that holds each place, or -1.

        row = ⌊1.5 n lat⌋
        column = ⌊n (lon − 100)⌋

        Places are in degrees of JGD2000, and n is from `DIVISIONS`. A cell holds its south and west
        edges. Source: JIS X 0410.
        """
        found = np.full(len(lon), -1)
        for size_m, divisions in DIVISIONS.items():
            for old in (True, False):
                members = np.flatnonzero((self.size_m == size_m) & (self.tokyo_datum == old))
                if not len(members):
                    continue
                x, y = _shift_datum(lon, lat, "INVERSE") if old else (lon, lat)
                # The nudge keeps a place on a cell's south or west edge inside that cell.
                row, column = np.floor(np.array([y * 1.5, x - 100]) * divisions + 1e-9)
                wanted = _key(row.astype(np.int64), column.astype(np.int64))
                held = _key(self.row[members], self.column[members])
                order = np.argsort(held)
                at = order[np.searchsorted(held, wanted, sorter=order).clip(max=len(held) - 1)]
                found = np.where(held[at] == wanted, members[at], found)
        return found

    def lattices(self) -> list[Lattice]:
        """The boundaries of the cells, in degrees: a lattice for each size and datum.

        Cells of the Tokyo datum are taken to be shifted as much as the first of them is. Every cell
        must have a size. Source: JIS X 0410.
        """
        kinds = np.unique(self.size_m * 2 + self.tokyo_datum, return_index=True)[1]
        lon, lat = Cells(*(values[kinds] for values in vars(self).values())).centres()
        steps = [(1 / DIVISIONS[size], 1 / DIVISIONS[size] / 1.5) for size in self.size_m[kinds]]
        return [
            Lattice((x - s[0] / 2, y - s[1] / 2), s)
            for x, y, s in zip(lon, lat, steps, strict=True)
        ]

    def nearest(self, lon: Floats, lat: Floats) -> tuple[Ints, Floats]:
        """The index of the cell whose centre is nearest each place, and its distance in km.

        Places are in degrees, and the distance is that of `earth.nearest`. Every cell must have a
        size.
        """
        return nearest(self.centres(), lon, lat)


def decode(codes: Objects, ten_digit_size_m: int | Ints = 250) -> Cells:
    """The cells that mesh codes name. A trailing N marks the Tokyo datum.

    The first four digits are ⌊1.5 lat⌋ and ⌊lon − 100⌋, in degrees, and each later digit or pair
    divides that square. Valid for the sizes in `DIVISIONS`, in m; any other code gives size 0.
    Source: JIS X 0410, and J-SHIS for the N.
    """
    digit, length, tokyo_datum = _digits(codes)
    size_m = np.select(
        [
            length == 4,
            length == 6,
            length == 7,
            length == 8,
            (length == 9) & (digit[8] == 5),
            length == 9,
            length == 10,
            length == 11,
        ],
        [80000, 10000, 5000, 1000, 2000, 500, ten_digit_size_m, 125],
    )
    row, column = (digit[at].astype(np.int32) * 10 + digit[at + 1] for at in (0, 2))
    valid = size_m > 0

    def refine(sizes_m: tuple[int, ...], parts: int, north: Ints, east: Ints) -> None:
        if not (at := np.isin(size_m, sizes_m)).any():
            return
        valid[at] &= ((north >= 0) & (north < parts) & (east >= 0) & (east < parts))[at]
        row[at], column[at] = (row * parts + north)[at], (column * parts + east)[at]

    refine(tuple(DIVISIONS)[1:], 8, digit[4], digit[5])
    refine((5000,), 2, *np.divmod(digit[6] - 1, 2))
    refine((2000,), 5, *(np.where(d % 2, -1, d // 2) for d in digit[6:8]))
    refine((1000, 500, 250, 125, 100), 10, digit[6], digit[7])
    refine((100,), 10, digit[8], digit[9])
    refine((500, 250, 125), 2, *np.divmod(digit[8] - 1, 2))
    refine((250, 125), 2, *np.divmod(digit[9] - 1, 2))
    refine((125,), 2, *np.divmod(digit[10] - 1, 2))
    return Cells(np.where(valid, size_m, 0), row, column, tokyo_datum)


def square_250_m(lon: Floats, lat: Floats) -> Ints:
    """The row and the column of the 250 m square that holds each place, as `Cells` counts them.

    Places are in degrees, and one that is unknown is given some square. Source: JIS X 0410.
    """
    steps = np.nan_to_num([lat * 1.5, lon - 100]) * DIVISIONS[250]
    return np.floor(steps + 1e-9).astype(np.int64)


def first_square(lon: Floats, lat: Floats) -> Ints:
    """The four-digit code of the 80 km square that holds each place.

    100 ⌊1.5 lat⌋ + ⌊lon − 100⌋, from degrees. Source: JIS X 0410.
    """
    return (100 * np.floor(1.5 * lat + 1e-9) + np.floor(lon - 100 + 1e-9)).astype(int)


def ten_digit_size_m(codes: Objects) -> int | None:
    """Whether ten-digit codes are 250 m or 100 m cells; None if their digits can't tell.

    250 m codes end in two digits from 1 to 4, as do 16% of 100 m codes: those of one 400 m patch
    in each kilometre square. So codes that all do, in more than one square, are 250 m cells.

    They are 100 m cells if a quarter or more end otherwise. Source: ours, since a code doesn't
    state its size.
    """
    digit, length, _ = _digits(codes)
    ten = digit[:, length == 10]
    if not ten.size:
        return 250
    quartered = ((ten[8:10] >= 1) & (ten[8:10] <= 4)).all(axis=0)
    if quartered.all():
        return 250 if (ten[:8] != ten[:8, :1]).any() else None
    # A few odd codes among many quartered ones may be slips, and must not resize the whole map.
    return 100 if quartered.mean() <= 0.75 else None


def _digits(codes: Objects) -> tuple[Ints, Ints, Bools]:
    """Digits by position, the count of them (0 if the code is malformed), and the N mark."""
    digit = np.empty((_LONGEST_CODE + 2, len(codes)), np.int8)
    length, tokyo_datum = np.empty(len(codes), np.int8), np.empty(len(codes), bool)
    for block in slices(0, len(codes), 2**18):  # as Python's text, all Japan would take a gigabyte
        text = np.asarray(codes[block], dtype=f"U{_LONGEST_CODE + 2}")
        tokyo_datum[block] = np.strings.endswith(text, "N")
        count = np.strings.str_len(text) - tokyo_datum[block]
        digit[:, block] = (text.view(np.int32).reshape(len(text), -1).T - ord("0")).clip(-1, 10)
        numeric = ((digit[:, block] >= 0) & (digit[:, block] <= 9)).sum(axis=0) == count
        length[block] = np.where(numeric, count, 0)
    return digit, length, tokyo_datum


def _key(row: Ints, column: Ints) -> Ints:
    return row.astype(np.int64) * 2**24 + column


def _shift_datum(lon: Floats, lat: Floats, direction: str) -> tuple[Floats, Floats]:
    """Tokyo datum to JGD2000, or back, by EPSG operation 15483, which is good to some 9 m."""
    operation = Transformer.from_pipeline("EPSG:15483")
    new_lat, new_lon = operation.transform(lat.tolist(), lon.tolist(), direction=direction)
    return np.array(new_lon), np.array(new_lat)
