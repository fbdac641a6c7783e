"""One rupture's shaking at any places, before and after stations' readings correct it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.special import ndtri

from ..arrays import Bools, Floats, Ints
from .conditioning import LEAST_ERROR_RATIO, Stations, between_event_alone
from .midorikawa_1999 import INTENSITY_PER_LOG_PGV, convert
from .shaking import Ruptures, Shaking
from .si_midorikawa_1999 import PGA_SIGMA_LOG10
from .variability import Variability, motion_at

ENOUGH_STATIONS = 10  # to say what is typical of them
_ONE_NAME_KM, _ONE_PLACE_KM = 2.0, 0.05  # how far apart two lists may put one station
_ALL = slice(None)


@dataclass(frozen=True)
class BedrockMotion:
    """Shaking by place. The sigmas are of log10 PGV."""

    distance_km: Floats
    pgv_cm_s: Floats
    pga_gal: Floats
    published_sigma_log10: Floats
    sigma_log10: Floats  # what any readings leave


@dataclass(frozen=True)
class LeftOutError:
    """How well a method predicts each station's JMA intensity from the other stations."""

    method: str
    stations: int
    rms_error_jma: float
    mean_error_jma: float
    within_90: float  # the share of the readings that are inside its 90% interval


@dataclass(frozen=True)
class ScenarioShaking:
    rupture: Ruptures
    sigmas: float = 0  # above the median
    sigma_log10: float | None = None  # a constant in place of the published scatter
    readings: tuple[Stations, Floats] | None = None  # with their residuals, in units of σ

    def intensity(self, lon: Floats, lat: Floats, amplification: Floats) -> tuple[Floats, Floats]:
        """Return the median JMA intensity at the surface and its σ, before any readings."""
        median, _, sigma = self._pgv(lon, lat)
        pgv_cm_s = 10**median * amplification
        return convert(pgv_cm_s, "pgv_cm_s", "jma_intensity"), INTENSITY_PER_LOG_PGV * sigma

    def given(self, stations: Stations, residual: Floats) -> "ScenarioShaking":
        return replace(self, readings=(stations, residual))

    def on_bedrock(self, lon: Floats, lat: Floats) -> BedrockMotion:
        """Return the shaking at the places. Readings move PGA by the factor that they move PGV by.

        log PGV = log median + sigmas × published σ + σ × the mean of `Stations.given`

        Logs are base 10. Source: Si and Midorikawa (1999), with their range, and Worden et al.
        (2018).
        """
        median, published, sigma = self._pgv(lon, lat)
        rock = Shaking(self.rupture, lon, lat, Variability(PGA_SIGMA_LOG10))
        factor: Floats | float = 1.0
        if self.readings:
            stations, residual = self.readings
            mean, deviation = stations.given(residual, rock.sites_km)
            factor, sigma = 10 ** (sigma * mean), sigma * deviation
        return BedrockMotion(
            self.rupture.distance_km(rock.sites_km)[0],
            motion_at(median, published.astype(np.float32), self.sigmas) * factor,
            motion_at(*rock.rock_pga(_ALL, _ALL), self.sigmas)[0] * factor,
            published,
            sigma,
        )

    def _pgv(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the median of log10 PGV on the bedrock, its published σ, and the σ to use."""
        found = Shaking(self.rupture, lon, lat, Variability()).bedrock(_ALL, _ALL)
        median, published = (part[0].astype(float) for part in found)
        sigma = published if self.sigma_log10 is None else np.full(len(lon), self.sigma_log10)
        return median, published, sigma


def station_numbers(places_km: Floats, name: Ints, code: Ints, dataset: Ints) -> Ints:
    """Number the readings so that those of one station share a number. No code is −1.

    Two readings near each other are of one station if they share a name or a code, or if two
    datasets have them at one place and no codes tell them apart. JMA rounds places, so two stations
    of one dataset may share theirs.
    """
    one, other = KDTree(places_km).query_pairs(_ONE_NAME_KM, output_type="ndarray").T
    same = np.linalg.norm(places_km[one] - places_km[other], axis=1) < _ONE_PLACE_KM
    same &= (dataset[one] != dataset[other]) & ((code[one] < 0) | (code[other] < 0))
    same |= (name[one] == name[other]) | ((code[one] == code[other]) & (code[one] >= 0))
    graph = sparse.coo_array((same[same], (one[same], other[same])), (len(places_km),) * 2)
    return connected_components(graph, directed=False)[1]


def station_ground(amplification: Floats, cell: Ints, on_map: Bools) -> tuple[Floats, Floats]:
    """Return each station's amplification, and the σ in JMA intensity of not knowing it.

    A station on the map has its cell's. The rest take the geometric mean and the scatter of those
    stations' cells, since stations stand in towns, on softer ground than most; or of all cells, if
    few stations are on the map.
    """
    every = np.log10(amplification)
    typical = every[cell[on_map]] if on_map.sum() >= ENOUGH_STATIONS else every
    return (
        10 ** np.where(on_map, every[cell], typical.mean()),
        np.where(on_map, 0, INTENSITY_PER_LOG_PGV * typical.std()),
    )


def error_ratio(
    reading_jma: float, class_width_jma: Floats, ground_jma: Floats, sigma_jma: Floats
) -> Floats:
    """Return the σ of each reading's own error, as a ratio to that of the shaking there.

    √(reading² + class width² / 12 + ground²) / σ

    All are in JMA intensity. A reading that is given as a class is taken as uniform over it.
    """
    variance = reading_jma**2 + class_width_jma**2 / 12 + ground_jma**2
    return np.maximum(np.sqrt(variance) / sigma_jma, LEAST_ERROR_RATIO)


def cross_validation(
    stations: Stations, residual: Floats, sigma_jma: Floats, judged: Bools
) -> tuple[Floats, list[LeftOutError]]:
    """Predict each station's residual from the others, and score three methods where `judged`.

    The prediction returned is that of the last method, which is the map's.
    """
    ratio, errors = stations.error_ratio, []
    predicted = {
        "scenario_alone": (0 * residual, np.hypot(1, ratio)),
        "between_event": between_event_alone(residual, ratio, stations.between_event_share),
        "conditioned": stations.left_out(residual),
    }
    for method, (mean, deviation) in predicted.items() if judged.any() else ():
        error = (mean - residual)[judged]
        in_jma = error * sigma_jma[judged]
        within_90 = np.mean(np.abs(error) <= ndtri(0.95) * deviation[judged])
        rms = np.sqrt(np.mean(in_jma**2))
        errors.append(LeftOutError(method, len(error), rms, in_jma.mean(), float(within_90)))
    return predicted["conditioned"][0], errors
