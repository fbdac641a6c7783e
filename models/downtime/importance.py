"""Measures of a basic event's importance, which all follow from Birnbaum's."""

import numpy as np

from ..arrays import Floats


def criticality(top: float, event: Floats, birnbaum: Floats) -> Floats:
    """The share of the top's probability P that would go if each event could not happen.

    p B / P

    For independent events of probability p and Birnbaum importance B. It has no unit, and is NaN
    if P is 0. Source: a standard result.
    """
    return event * birnbaum / (top or np.nan)


def risk_achievement_worth(top: float, event: Floats, birnbaum: Floats) -> Floats:
    """The factor by which the top's probability would rise if each event were certain.

    (P − p B + B) / P, with the symbols, units, range and source of `criticality`.
    """
    return (top - event * birnbaum + birnbaum).clip(min=0) / (top or np.nan)


def risk_reduction_worth(top: float, event: Floats, birnbaum: Floats) -> Floats:
    """The factor by which the top's probability would fall if each event could not happen.

    P / (P − p B), with the symbols, units and source of `criticality`. It is NaN where no more
    than 1e-12 of P would be left.
    """
    without = top - event * birnbaum
    return top / np.where(without > 1e-12 * top, without, np.nan)
