"""The dataset damage_states."""

import re
from itertools import combinations

import pandas as pd

from ...data_contracts.curves import curve_set
from ...data_contracts.rail.track import DAMAGE_STATES, DAMAGE_STATES_BY_CAUSE
from ...ingest.nrml import ingest_curves
from ...labels import Label, list_of
from ...problems import suggest
from ...readers.cells import plain
from ...steps.step import Step, Tables
from .kinds import DamageStates

# The usual names of states, mildest first. The order of a file's rows means nothing.
_SEVERITY = {
    name: rank
    for rank, names in enumerate(
        [
            ("slight", "軽微"),
            ("minor", "light", "小破", "一部損壊"),
            ("moderate", "中破", "半壊"),
            ("major", "heavy", "severe", "extensive", "大破"),
            ("complete", "全壊"),
            ("collapse", "崩壊", "倒壊"),
        ]
    )
    for name in names
}


def compute(settings: DamageStates, step: Step) -> Tables:
    def with_severity(frame: pd.DataFrame) -> pd.DataFrame:
        by_median = []
        for structure, states in frame.groupby("structure"):
            if states.severity.isna().all():
                ranks = states.state.map(_rank)
                if ranks.isna().any() or ranks.nunique() < states.state.nunique():
                    ordered = states.sort_values(["median", "loss", "days_median", "state"])
                    ranks = ordered.groupby(curve_set(ordered)).cumcount()
                    by_median += [structure] * (len(states) > 1)
                frame.loc[states.index, "severity"] = ranks.rank(method="dense").astype(int)
        if by_median:
            message = Label(
                "severity_from_medians",
                "The states of {structures} are ranked by their medians, or else losses, since "
                "their names don't tell. A column 'severity' would rank them.",
                structures=list_of(by_median),
            )
            step.note("assumption", "severity_from_medians", message)
        return frame

    tables = ingest_curves(step, settings, DAMAGE_STATES, DAMAGE_STATES_BY_CAUSE, with_severity)
    # A slip in one row's name would quietly take a state from its structure.
    states = pd.concat(tables.values()).groupby("structure").state.agg(set)
    for one, other in combinations(states.index, 2):
        if not states[one] & states[other] and suggest(one, [other]):
            said = Label(
                "structure_near_miss",
                "'{one}' and '{other}' have no state in common. Are they one structure?",
                one=one,
                other=other,
            )
            step.note("warning", "structure_near_miss", said)
    return tables


def _rank(state: str | float) -> float | None:
    if not isinstance(state, str):
        return None
    numbered = re.fullmatch(r"(?:ds|state|level)?_?(\d+)", plain(state))
    return int(numbered[1]) if numbered else _SEVERITY.get(plain(state))
