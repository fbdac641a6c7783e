"""Find the rupture that a scenario names: by its id, or by its source's name in either language."""

import re
import unicodedata
from difflib import SequenceMatcher

import pandas as pd

from ...data_contracts.hazard.sources import RUPTURES, SOURCES
from ...data_contracts.names import folded
from ...labels import Label
from ...problems import InputError, counted, listing
from ...readers.jshis.sources import romanised
from ...steps.step import Step

_SAY_NOTHING = {"fault", "zone", "group", "segment", "part", "earthquake", "earthquakes", "the"}
_MOST_OFFERED = 8


def named_rupture(step: Step, name: str, wanted: str | None) -> pd.DataFrame:
    """One row of the source model `name`'s ruptures, with its `source_name`."""
    ruptures, sources = step.table(name, RUPTURES), step.table(name, SOURCES).set_index("source_id")
    if wanted is None:
        if len(ruptures) != 1 or len(sources) != 1:
            message = f"it is needed, unless {step.path_of(name)} has just one rupture."
            raise InputError(step.problem(("source",), message))
        wanted = str(ruptures.event_id.iloc[0])
    found = ruptures[ruptures.event_id == wanted]
    ids = [] if len(found) else _sources_called(step, sources, wanted)
    found = found if len(found) else ruptures[ruptures.source_id.isin(ids)]
    if len(found) == 1:
        return found.join(sources.source_name, on="source_id")
    if len(found):
        each = (
            f"{row.event_id} (Mw {row.mw:.1f} at {row.lon:.1f}, {row.lat:.1f})"
            for row in found.itertuples()
        )
        message = f"'{wanted}' has {counted(len(found), 'rupture')}. Name one: {listing(each, 20)}."
    elif ids:
        message = f"'{wanted}' is a zone of gridded seismicity. Give a 'rupture' instead."
    else:
        offered = " or ".join(_nearest(sources, wanted))
        hint = f" Did you mean {offered}?" if offered else " inputs.sources lists them."
        message = f"{step.path_of(name)} has no source or rupture '{wanted}'.{hint}"
    raise InputError(step.problem(("source",), message))


def _names(sources: pd.DataFrame) -> pd.Series:
    """By source's id, which is one of its names."""
    names = sources.source_name, sources.source_name_ja, sources.index.to_series()
    return pd.concat(names).dropna()


def _sources_called(step: Step, sources: pd.DataFrame, wanted: str) -> list[str]:
    if wanted in sources.index:
        return [wanted]
    names = _names(sources)
    if len(same := names.index[names.map(folded) == folded(wanted)]):
        return list(same)
    words = _words(wanted)
    same = names[names.map(lambda name: bool(words) and _words(name) == words).astype(bool)]
    for source_id, meant in same.head(1).items():
        message = Label(
            "source_matched",
            "'{wanted}' is taken to be the source {source_id}, {name}.",
            wanted=wanted,
            source_id=source_id,
            name=meant,
        )
        step.note("assumption", "source_matched", message)
    return list(same.index)


def _words(name: str) -> list[str]:
    """Those that tell it from others, in English as far as we can put them so."""
    english = romanised(unicodedata.normalize("NFKC", name)).casefold()
    return sorted(set(re.findall(r"[a-z0-9]+|[^\W\x00-\x7f]+", english)) - _SAY_NOTHING)


def _nearest(sources: pd.DataFrame, wanted: str) -> list[str]:
    """Names that have all its words come first, and then those spelt most like it."""
    names, own = _names(sources), _words(wanted)

    def likeness(name: str) -> float:
        words = _words(name)
        spelling = SequenceMatcher(None, " ".join(own), " ".join(words)).ratio()
        return spelling + bool(own) * all(word in " ".join(words) for word in own)

    best = names.map(likeness).groupby(level=0).max().sort_values(ascending=False, kind="stable")
    best = best[best >= (1 if best.iloc[0] > 1 else 0.6)].head(_MOST_OFFERED)
    title = sources.source_name.reindex(best.index)
    return [f"'{code}'" + f" ({name})" * pd.notna(name) for code, name in title.items()]
