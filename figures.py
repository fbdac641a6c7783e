"""Write numbers as people read them."""

import math


def rounded(value: float | None, error: float | None = None, digits: int = 4) -> str:
    """Write a number to four significant digits, which is more than any input has."""
    if not value:
        return "" if value is None else "0"
    if not math.isfinite(value):
        return str(value)
    if abs(value) < 10_000 and float(value).is_integer() and not error:
        return f"{value:,.0f}"
    if abs(value) < 1e-4 and not error:
        return f"{value:.{digits - 1}e}"
    places = digits - 1 - math.floor(math.log10(abs(value)))
    share = error / abs(value) if error else 0
    spread = f" ± {max(share, 0.001):.1%}" if share > 1e-6 else ""
    return f"{round(value, places):,.{max(places, 0)}f}{spread}"


def rounded_apart(first: float, second: float) -> tuple[str, str]:
    """Write two numbers with as many digits as it takes to tell them apart."""
    for digits in range(4, 18):
        texts = rounded(first, digits=digits), rounded(second, digits=digits)
        if texts[0] != texts[1]:
            break
    return texts


def signed(value: float | None, error: float | None = None) -> str:
    """Write a difference with its sign, and its error, which may well be as large."""
    if value is None:
        return ""
    spread = f" ± {rounded(float(f'{error:.2g}'), digits=2)}" if error else ""
    return "+" * (value > 0) + rounded(value) + spread


def percent(before: float | None, after: float | None) -> str:
    """Write the change from one figure to another. None stands for a figure that is not there."""
    if before is None or after is None:
        return "new" if before is None else "gone"
    if not before:
        return "from 0"
    share = (after - before) / abs(before)
    return f"{share:+.1%}" if abs(share) >= 5e-4 else f"{share * 100:+.1g}%"
