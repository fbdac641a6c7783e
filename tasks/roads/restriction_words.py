"""Read what a list says of a road: that it is closed, open in part, or open again."""

import re
from functools import cache
from typing import get_args

import pandas as pd

from ...labels import Label, list_of, term
from ...readers.cells import narrowed
from ...steps.step import Step
from .kinds import ClosureRecords, Lesser

LESSER = get_args(Lesser)
_LIFT = "解除(?:済み?)?$"
_EMERGENCY = "(?:緊急(?:通行)?車|許可車|emergency)(?!両?等?(?:も|を含|以外も))"
# The first that fits is taken, since most end in 通行止め.
_WORDS = (
    (
        "closed",
        "一部.*(?:解除|開通)|未解除|(?:解除|開通).*(?:予定|見込|未定)|(?:歩行者|自転車|迂回).*通行可",
    ),
    ("lifted", _LIFT),
    ("emergency_only", _EMERGENCY),
    ("one_lane", "片側|片交|交互|車線(?:規制|減少)|対面|(?:one|single).?lane|alternat"),
    ("lifted", "解除|開通|規制なし|通行可|^復旧済|終了$|^(?:open|ended)$"),
    ("lifted", "(?<!not )(?<!be )(?<!partly )(?<!partially )(?:lifted|re-?opened)"),
    ("partial", "大型|重量|車幅|幅員|高さ|チェーン|速度|徐行|路肩|夜間|(?<!24)時間|partial"),
    ("partial", "^(?!.*車道).*歩道"),
    ("closed", "通行止|通行不[可能]|閉鎖|規制中|clos|^active$"),
)
# A remark on a closure, in brackets or after a comma, changes it only if it is one of these.
_REMARK = f"^(?:解除(?:済み?)?|lifted|(?:大型車両?|夜間|歩道)(?:のみ)?)$|{_EMERGENCY}"


@cache
def meaning_of(words: str) -> str | None:
    """By the first clause that has a meaning, after any word for a change."""
    latest = re.split("[→⇒]|->|(?<=通行止)め?から", narrowed(words))[-1]
    clauses = [part.strip() for part in re.split(r"[()【】、,。;※]|(?<![ -~]) ", latest)]
    read = [(clause, meaning) for clause in clauses if (meaning := _plain_meaning(clause))]
    if read and read[0][1] == "closed":
        return next((meaning for clause, meaning in read if re.search(_REMARK, clause)), "closed")
    return read[0][1] if read else None


def _plain_meaning(clause: str) -> str | None:
    return next((meaning for meaning, words in _WORDS if re.search(words, clause)), None)


def classified(rows: pd.DataFrame, settings: ClosureRecords, step: Step) -> pd.DataFrame:
    """With `restriction` in our words, and `_shut` for the rows that count as closed.

    `_lifts_less` marks a notice that lifts a restriction which did not count so.
    """
    is_over = rows.status.map(meaning_of, na_action="ignore") == "lifted"
    said = rows.restriction.mask(is_over | rows.restriction.isna(), rows.status)
    read = {word: meaning_of(word) for word in said.dropna().unique()}
    if unknown := sorted(word for word, meaning in read.items() if not meaning):
        message = Label(
            "restriction_unknown",
            "These restrictions are none that we know, and are taken as closures: {words}. "
            "'values' can say what they are.",
            words=list_of(unknown),
        )
        step.note("warning", "restriction_unknown", message, len(unknown), caveat="assumed")
    counted = {"closed", *(settings.count_as_closed or ())}
    for meaning in LESSER:
        if words := sorted(word for word in read if read[word] == meaning):
            as_closed = Label("as_closed", "closed")
            as_open = Label("as_passable", "passable, at the road's full capacity")
            message = Label(
                "lesser_restriction",
                "We read {words} as {meaning}, and so as {state}. 'count_as_closed' sets this.",
                words=list_of(words),
                meaning=term(meaning),
                state=as_closed if meaning in counted else as_open,
            )
            step.note("assumption", "lesser_restriction", message, caveat="assumed")
    if words := sorted(word for word in read if read[word] == "lifted"):
        message = Label("closures_lifted", "We read {words} as open again.", words=list_of(words))
        step.note("assumption", "closures_lifted", message)
    meanings = {word: meaning or "closed" for word, meaning in read.items()}
    restriction = said.map(meanings).astype("str")
    # A notice that can't be read ends nothing, and stays to be refused.
    shut = restriction.fillna("closed").isin(counted) | rows["_misread"]
    was = rows.restriction.fillna(said).str.replace(_LIFT, "", regex=True)
    passable = was.map(meaning_of, na_action="ignore").isin({*LESSER} - counted)
    lifts_less = passable & (restriction == "lifted")
    return rows.assign(restriction=restriction, _shut=shut, _lifts_less=lifts_less)
