"""Whether two lists mean one road by their names and numbers, such as 県道28号 and 熊本高森線."""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

EXPRESSWAY = (
    r"(?i)自動車(?:専用|国)?道|高速|expressway|expwy|motorway|^新?(?:東名|名神)(?: |$)"
    r"|^(?:道央|道東|東北|常磐|磐越|関越|上信越|圏央|外環|中央"
    r"|北陸|東海北陸|能越|近畿|阪和|中国|九州)道(?: |$)"
)
_ORDINARY = r"[国県府都道市区町村]道|主要地方道"
_NUMBER = re.compile(
    r"(?:(?:一般)?(?P<national>国道)|(?:主要地方道|一般)?(?P<local>\D{0,3}?[都道府県]道)"
    r"|(?P<municipal>\D{0,4}?[市区町村]道))(?P<n>\d+)(?:号線?)?"
    r"|(?:national)?(?:route|highway|no\.|r)(?P<route>\d+)(?!\d)"
    r"|(?P<bare>e\d+a?|\d+(?=号|$))(?:号線?)?"
)
_CLASS_WORDS = re.compile(r"^(?:主要地方道|(?:一般)?[都道府県市区町村]道(?=..))|\([^)]*\)")


class Likeness(IntEnum):
    SAME = 0
    UNKNOWN = 1  # one has no name, or only a number where the other has only a name
    UNLIKE = 2  # their names differ, but a road may have a nickname
    OTHER = 3  # their official names or numbers differ


@dataclass(frozen=True)
class RoadName:
    names: frozenset[str]
    numbers: frozenset[str]
    system: str  # of its number: national, local, municipal, or empty if it is not said

    @classmethod
    def of(cls, name: str, number: str) -> "RoadName":
        """Either may be empty, or list several with semicolons."""
        names, numbers, system = set(), set(), ""
        for word in "".join(unicodedata.normalize("NFKC", f"{name};{number}").split()).split(";"):
            word = word.casefold().replace("自動車道", "道")
            if found := _NUMBER.match(word):
                numbers.add((found["n"] or found["route"] or found["bare"]).lstrip("0"))
                system = next(filter(found.group, ("national", "local", "municipal")), system)
            # A municipal road's number is also its official name.
            names.add(
                _CLASS_WORDS.sub("", word[0 if not found or found["municipal"] else found.end() :])
            )
        return cls(frozenset(names - {""}), frozenset(numbers), system)

    def __bool__(self) -> bool:
        return bool(self.names or self.numbers)

    def likeness(self, other: "RoadName") -> Likeness:
        rival_systems = len({self.system, other.system} - {""}) > 1
        pairs = [(a, b) for a in self.names for b in other.names]
        if (self.numbers & other.numbers and not rival_systems) or any(map(_one_name, pairs)):
            return Likeness.SAME
        numbered = all(any(map(str.isdigit, road.numbers)) for road in (self, other))
        official = all(any(n.endswith("線") for n in road.names) for road in (self, other))
        if numbered or official:
            return Likeness.OTHER
        return Likeness.UNLIKE if pairs else Likeness.UNKNOWN


def _one_name(pair: tuple[str, str]) -> bool:
    """A list may add a remark, such as the direction, or drop the final 線."""
    short, long = sorted(pair, key=len)
    remark = long.removeprefix(short)
    return remark in ("", "線") or (
        remark != long and short.endswith(("線", "道", "路", "road", "way"))
    )


def is_expressway(name: pd.Series, road_class: pd.Series, as_written: pd.Series) -> pd.Series:
    """Missing where neither the name nor the class says."""
    words = name.fillna("") + " " + as_written.fillna(road_class).fillna("")
    yes = words.str.contains(EXPRESSWAY)
    no = words.str.contains(_ORDINARY) | road_class.isin(["prefectural", "municipal"])
    return yes.astype("boolean").where(yes | no)


def roads_named(rows: pd.DataFrame) -> tuple[np.ndarray, list[RoadName]]:
    """By row, its place among the different roads that the rows name."""
    code, both = pd.factorize(rows.road_name.fillna("") + "\n" + rows.road_number.fillna(""))
    return code, [RoadName.of(*words.rsplit("\n", 1)) for words in both]
