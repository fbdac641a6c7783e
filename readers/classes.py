"""Classes of intensity and of depth, and the one value that stands for each."""

import re
import unicodedata

from .units import factor

_LOWER, _UPPER = "弱|-|−|‐|ー|lower|low|weak", r"強|\+|upper|high|strong"
_TOP_CLASS = 6.75  # 7 has no upper end, so it is given the same width as those below it
# JMA writes 震度５弱以上未入電 for a station that is thought to have had 5− or more, and is silent.
NOT_REPORTED = "未入電|欠測"


def intensity_class(word: str) -> tuple[float, float] | None:
    """The middle and the width of a word that is known to be a class; or a decimal, and 0."""
    text = unicodedata.normalize("NFKC", word).strip().removeprefix("震度")
    if re.fullmatch(r"\d\.\d+", text):
        return float(text), 0.0
    middle = intensity_classes([f"震度{text}"]).get(f"震度{text}")
    return None if middle is None else (middle, 0.5 if middle % 1 else 1.0)


def intensity_classes(words: list[str]) -> dict[str, float]:
    """The middle of each JMA class. Bare numbers are left alone, but for a 7 among classes."""
    found = {}
    for word in words:
        text = re.sub(r"\s", "", unicodedata.normalize("NFKC", word).lower())
        if match := re.fullmatch(rf"(?:震度)?([56])-?(?:({_LOWER})|{_UPPER})", text):
            found[word] = int(match[1]) + (-0.25 if match[2] else 0.25)
        elif match := re.fullmatch("震度([0-7])", text):
            found[word] = min(float(match[1]), _TOP_CLASS)
    return found | {word: _TOP_CLASS for word in words if found and word in ("7", "７")}


def depth_classes(words: list[str], unit: str) -> tuple[dict[str, float], list[str]]:
    """In metres, the middle of each range; and the open-ended ones, which get their lower end."""
    found, open_ended = {}, []
    number = r"(\d+(?:\.\d+)?)(cm|m)?"
    over, under = "以上|超|を超え", "未満|以下"
    for word in words:
        text = re.sub(r"\s", "", unicodedata.normalize("NFKC", word).lower())
        forms = (
            rf"{number}(?:(?:{over})[~〜、,-]?|[~〜–-]|to){number}(?:{under})?",
            rf"()()(?:[~〜<≤]=?{number}(?:{under})?|{number}(?:{under}))",
            rf"(?:[>≥]=?{number}|{number}(?:(?:{over})[~〜]?|[~〜+]))",
        )
        match = next(filter(None, (re.fullmatch(form, text) for form in forms)), None)
        if match:
            ends = [
                end
                for end in zip(match.groups()[::2], match.groups()[1::2], strict=True)
                if end[0] is not None
            ]
            last_unit = ends[-1][1] or unit
            metres = [
                float(value or 0) * (factor(end_unit or last_unit, "m") or 0)
                for value, end_unit in ends
            ]
            if len(metres) == 1 or metres[0] < metres[1]:
                found[word] = sum(metres) / len(metres)
                open_ended += [word] * (len(metres) == 1)
    return found, open_ended
