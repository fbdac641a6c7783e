"""Work out what one of Excel's number formats does to the number that a cell holds."""

import math
import operator
import re
from dataclasses import dataclass
from functools import lru_cache

# Japanese Excel shows the escape as !, and programs copy that into files.
_TOKEN = re.compile(r'"[^"]*"?|\[[^\]]*\]?|[\\!_*].|general|g/標準|e[+-][0#]+|.', re.I | re.S)
_CONDITION = re.compile(r"\[(<>|[<>]=?|=)\s*(-?\d*\.?\d+(?:e[+-]?\d+)?)\]", re.I)
_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
# These stand for a digit's place, the decimal point and a comma, apart from any literal text.
_PLACE, _POINT, _COMMA = "\1", "\2", "\3"
_SIGNS = dict.fromkeys(("0", "#", "?", "general", "g/標準"), _PLACE) | {".": _POINT, ",": _COMMA}


@dataclass(frozen=True)
class Display:
    code: str  # the whole format
    scale: float  # the number shown over the number held; NaN if it is no multiple
    label: str  # the text after the number
    percent: bool


def display(code: str, value: float) -> Display:
    """Say how a value is shown, by the section of the format that applies to it."""
    sections = _sections(code)
    for at, (condition, shown) in enumerate(sections[:-1]):
        usual = ("<" if at else ">" if len(sections) > 2 else ">=", 0.0)
        test, bound = condition or usual
        if _TESTS[test](value, bound):
            return shown
    return sections[-1][1]


@lru_cache(1024)
def _sections(code: str) -> list[tuple[tuple[str, float] | None, Display]]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    sections = []
    for tokens in [section for section in parts[:3] if "@" not in section] or [[]]:
        found = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
        drawn = "".join(map(_drawn, tokens))
        label = re.sub(f".*[{_PLACE}{_POINT}{_COMMA}]", "", drawn, flags=re.S).strip(" )")
        shown = Display(code, _scale(drawn), label, "%" in tokens)
        sections.append(((found[1], float(found[2])) if found else None, shown))
    return sections


def _drawn(token: str) -> str:
    if token[0] in '"\\!':
        return token[1:].removesuffix('"')
    if len(token) > 1 and token[0] in "[_*eE":
        return ""
    return _SIGNS.get(token.lower(), token)


def _scale(drawn: str) -> float:
    if _PLACE not in drawn or f"{_PLACE}/" in drawn:  # a fraction's digits are no literals
        return 1.0
    thousands = sum(map(len, re.findall(f"{_PLACE}({_COMMA}+)(?![{_PLACE}{_COMMA}])", drawn)))
    figure = re.sub(f"{_COMMA}|,", "", drawn)
    [before, digits, after] = re.split(f"({_PLACE}(?:.*{_PLACE})?)", figure, flags=re.S)
    before = re.split(f"[^0-9.{_POINT}]", before)[-1]
    after = re.split(f"[^0-9.{_POINT}]", after)[0]
    if re.search("[1-9]", before + digits + after):
        return math.nan
    figure = before + digits + after
    if _POINT in figure:
        shift = 0
    elif "." in before + digits and re.search(f"[0{_PLACE}]\\.", figure):
        shift = -figure.rpartition(".")[2].count(_PLACE)
    else:
        shift = len(after.partition(".")[0])
    return 10.0 ** max(min(shift - 3 * thousands, 300), -300)
