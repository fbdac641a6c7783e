"""The units of track that can be damaged, with their curves, losses and times of repair."""

import numpy as np
import pandas as pd

from ...models import draws
from ...models.arrays import Floats, repeated
from ...models.rail.line import units_along
from ...models.risk.damage import Units
from .curves import loss_per_m


def units_of(
    segments: pd.DataFrame, states: pd.DataFrame, pooled: pd.Series, seed: int, singly: bool
) -> pd.DataFrame:
    """One line's. A pooled run has each structure's units spread along it, as many as its share.

    `place` is a label of the segments' index. With `singly`, no row has more than one unit.
    """
    line, label, parts = segments.line.iloc[0], segments.structure.fillna(""), []
    unit_m = states.groupby("structure").per_length_m.max()
    as_written = segments.structure_as_written.fillna(label)
    changes = (label != label.shift()) | (as_written != as_written.shift())
    for run, rows in segments.groupby(changes.cumsum()):
        own = label[rows.index[0]]
        for structure, share in ({own: 1.0} if own else pooled).items():
            at, number, count, length_m = units_along(
                share * rows.length_m.to_numpy(), unit_m[structure]
            )
            if singly:
                row, nth = repeated(count)
                at, number, length_m, count = at[row], number[row] + nth, length_m[row], 1 + 0 * row
            run_key = draws.keys(seed, "track", [f"{line}\0{run}\0{structure}"])
            part = {"place": rows.index[at], "count": count, "length_m": length_m}
            part |= {"key": draws.bits(run_key, number), "structure": structure, "line": line}
            part["own_name"] = as_written[rows.index[0]] or structure
            parts.append(pd.DataFrame(part).assign(job_m=np.nan if own else unit_m[structure]))
    return pd.concat(parts, ignore_index=True)


def spans(units: pd.DataFrame) -> Floats:
    """Where in its unit each single row begins and ends, in lengths of one job.

    A run's own unit is one job. A pooled share may be a sliver, which counts for its length.
    """
    by_unit = units.sort_values("place", kind="stable").groupby("key").length_m
    end_m, job_m = by_unit.cumsum().sort_index(), units.job_m.fillna(by_unit.transform("sum"))
    return np.column_stack([(end_m - units.length_m) / job_m, end_m / job_m])


def by_state(units: pd.DataFrame, states: pd.DataFrame, column: str, fill: float = 0) -> Floats:
    """By row of units and state of damage, mildest first."""
    numbered = states.assign(at=states.groupby("structure").cumcount())
    wide = numbered.pivot(index="structure", columns="at", values=column).astype(float)
    return wide.fillna(fill).loc[units.structure].to_numpy()


def from_sound(by_damage: Floats) -> Floats:
    """With a first column for the undamaged state."""
    return np.pad(by_damage, ((0, 0), (1, 0)))


def damageable(
    units: pd.DataFrame, states: pd.DataFrame, seed: int, correlation: float
) -> tuple[Units, Floats]:
    """With the loss of each by state, from 0."""
    line, names = pd.factorize(units.line)
    curves = Units(
        units.place.to_numpy(),
        units["count"].to_numpy(),
        units.key.to_numpy(),
        draws.keys(seed, "line", names)[line],
        states.groupby("structure").measure.first()[units.structure].to_numpy(str),
        by_state(units, states, "median", np.inf),
        by_state(units, states, "beta", 1),
        correlation,
    )
    priced = states.assign(loss_per_m=loss_per_m(states))
    loss = units.length_m.to_numpy()[:, None] * by_state(units, priced, "loss_per_m")
    return curves, from_sound(loss)
