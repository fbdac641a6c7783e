import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ndtr

from quakeline.models.fragility.fitting import Response, beta_from_scatter
from quakeline.models.fragility.motions import kanai_tajimi, peak_velocity_cm_s
from quakeline.models.fragility.oscillator import peak_ductility
from quakeline.models.likelihood import NotIdentified

G = 980.665


@pytest.mark.parametrize("period", [0.1, 0.4, 2.0])
@pytest.mark.parametrize("damping", [0.0, 0.05])
def test_an_elastic_oscillator_overshoots_a_step_as_the_closed_form_says(period, damping):
    fading = np.concatenate([np.ones(600), np.cos(np.linspace(0, np.pi / 2, 6000)) ** 2])
    [peak] = peak_ductility(100 * fading, 0.01, [1.0], period, 1.0, damping)
    overshoot = np.exp(-np.pi * damping / np.sqrt(1 - damping**2))
    assert peak == pytest.approx(100 / G * (1 + overshoot), rel=1e-3)


def test_resonance_reaches_one_over_twice_the_damping():
    sine = 10 * np.sin(2 * np.pi * np.arange(0, 60, 0.002) / 0.5)
    assert peak_ductility(sine, 0.002, [1.0], 0.5, 1.0, 0.05) == pytest.approx(
        10 / G * 10, rel=2e-3
    )


def test_a_step_past_yield_stops_where_work_and_energy_balance():
    load = 0.8  # of the yield force; then load × μ = μ − 1/2
    fading = np.concatenate([np.ones(400), np.linspace(1, 0, 4000)])
    peak = peak_ductility(load * 0.4 * G * fading, 0.01, [1.0], 1.0, 0.4, 0.0)
    assert peak == pytest.approx(1 / (2 * (1 - load)), rel=2e-3)


@pytest.mark.parametrize(("period", "hardening"), [(0.4, 0.0), (1.0, 0.1)])
def test_a_yielding_oscillator_matches_runge_kutta(period, hardening):
    motion = 1500 * kanai_tajimi(1, "a", 0.5, 0.6, 5, 0.01)
    times, omega = 0.01 * np.arange(len(motion) + 1), 2 * np.pi / period
    limit = 0.3 * G / omega**2

    def slope(t, state):
        u, v, stretch = state
        ground = np.interp(t, times, np.append(motion, 0))
        spring = omega**2 * (hardening * u + (1 - hardening) * stretch)
        sliding = abs(stretch) >= limit and stretch * v > 0
        return v, -ground - 2 * 0.05 * omega * v - spring, 0 if sliding else v

    path = solve_ivp(slope, (0, 8), (0, 0, 0), max_step=0.002, rtol=1e-6, atol=1e-7)
    expected = np.abs(path.y[0]).max() / limit
    assert expected > 2
    assert peak_ductility(motion, 0.01, [1.0], period, 0.3, 0.05, hardening) == pytest.approx(
        expected, rel=0.005
    )


def test_peak_velocity_of_a_wave_packet():
    t = np.arange(0, 40, 0.01)
    velocity = 30 * np.exp(-(((t - 20) / 3) ** 2)) * np.cos(2 * np.pi * (t - 20))
    assert peak_velocity_cm_s(np.gradient(velocity, t), 0.01) == pytest.approx(30, rel=2e-3)


def test_beta_from_two_scatters():
    assert beta_from_scatter(0.3, 0.3) == pytest.approx(0.415, abs=5e-4)


@pytest.mark.parametrize("limit", [0.02, 3.0, 5000.0])
def test_a_power_law_response_gives_its_own_lognormal(limit):
    intensity = np.repeat([100.0, 200, 400, 800], 3)
    # Weights 1, 2, 1 at −1, 0, 1 have a variance of a half.
    response = (intensity / 200) ** 1.5 * np.exp(np.tile([-0.6, 0, 0.6], 4))
    fitted = Response.fitted(intensity, response, np.tile([1.0, 2, 1], 4))
    scatter = np.sqrt(0.18 + np.log(1.04))
    assert fitted.curve(limit, 0.2) == pytest.approx((200 * limit ** (1 / 1.5), scatter / 1.5))
    assert ndtr(fitted.probit(1.0))[1] == pytest.approx(0.5)


def test_a_response_that_falls_gives_no_curve():
    falling = Response.fitted(np.array([1.0, 1, 2, 2]), np.array([4.0, 5, 2, 3]), np.ones(4))
    with pytest.raises(NotIdentified):
        falling.curve(3)
