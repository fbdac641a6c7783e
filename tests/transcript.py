"""Output that the manual shows, held against what a command printed."""

import re

import pytest

_NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?(?!\w)")


def missing(shown, printed):
    """The lines of `shown`, each up to any …, that were not printed."""
    wanted = (line.partition("…")[0] for line in shown.splitlines() if line.strip("- "))
    return [line for line in wanted if not any(_is_in(line, own) for own in printed.splitlines())]


def _is_in(shown, printed):
    """Another processor rounds differently, so a figure's last digits may differ."""
    words, within = (" ".join(_NUMBER.sub("#", line).split()) for line in (shown, printed))
    if words not in within:
        return False
    numbers = _NUMBER.findall(printed)[within[: within.index(words)].count("#") :]
    return all(
        float(found.replace(",", "")) == _about(text)
        for text, found in zip(_NUMBER.findall(shown), numbers, strict=False)
    )


def _about(text):
    places = len(text.partition(".")[2])
    return pytest.approx(
        float(text.replace(",", "")), rel=1e-3, abs=1.01 / 10**places * bool(places)
    )
