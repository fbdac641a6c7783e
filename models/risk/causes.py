"""What acts at a place in a draw: the shaking itself, and any other cause of damage."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Floats, Ints, Keys
from ..hazard.midorikawa_1999 import convert


class Block(NamedTuple):
    """A few of the draws that were asked for. Intensities are by draw and place."""

    rows: slice
    event: Ints
    keys: Keys  # from which the draws' damage and closures follow
    measure: str
    log10_shaking: Floats  # in that measure
    other_causes: Mapping[str, Floats]  # by measure

    def ln_intensity(self, measure: str) -> Floats:
        """Return the natural log of a cause's intensity, or of the shaking in any measure."""
        ln_shaking = self.log10_shaking * np.float32(np.log(10))
        if measure in self.other_causes:
            intensity = self.other_causes[measure]
        elif measure == self.measure:
            return ln_shaking
        else:
            intensity = convert(np.exp(ln_shaking), self.measure, measure)
        return np.log(intensity.clip(min=1e-9), dtype=np.float32)


class Cause(Protocol):
    """A cause other than shaking. It damages the units whose curves are in its measure."""

    @property
    def measure(self) -> str: ...

    def intensity(self, block: Block) -> Floats:
        """Return it by draw and place. Any chance in it must follow from the block's keys."""


@dataclass(frozen=True)
class Tsunami:
    """Water whose depth at each place is stated for some of the events."""

    depth_m: Floats  # by inundation and place
    inundation: Ints  # by event
    measure: str = "depth_m"

    def intensity(self, block: Block) -> Floats:
        return self.depth_m[self.inundation[block.event]]
