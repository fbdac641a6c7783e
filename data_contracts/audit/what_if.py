"""Headline figures under other inputs, and the causes of their moves."""

from ..contract import Column, Contract, boolean, number, text
from .runs import RUN_ID, STEP
from .steps import CHOICES, HEADLINES

_FIGURE = STEP, *HEADLINES.only("subject", "figure", "unit", "wording")
_VARIANT = text("variant", "Its name in the study")
_CHANGES = text("changes", "The settings that it changes, as JSON")


def _amount(name: str, meaning: str) -> Column:
    return number(name, meaning, "given by unit", optional=True)


_DIFFERENCE = (
    _amount("base", "The figure in the study as it is; empty if it has no such figure"),
    _amount("value", "The figure with the changes; empty if there is then no such figure"),
    _amount("difference", "The value less the base"),
    _amount("difference_se", "Standard error of the difference from sampling"),
    boolean(
        "paired",
        "Whether that error allows for the draws being the same. If not, it is overstated",
    ),
)

VARIANTS = Contract(
    "audit",
    "variants",
    "One row for each variant of each run",
    ("run_id", "variant"),
    (
        RUN_ID,
        _VARIANT,
        text("description", "What the study says of it", optional=True),
        number(
            "weight", "Its weight, if it is a branch of the logic tree", "0 to 1", optional=True
        ),
        _CHANGES,
    ),
)
VARIANT_FIGURES = Contract(
    "audit",
    "variant_figures",
    "One row for each headline figure of each step that each variant runs again",
    (),
    (RUN_ID, _VARIANT, *_FIGURE, *_DIFFERENCE),
)
LOGIC_TREE = Contract(
    "audit",
    "logic_tree",
    "One row for each headline figure that all the weighted variants have, and some run again",
    (),
    (
        RUN_ID,
        *_FIGURE,
        _DIFFERENCE[0],
        _amount("mean", "The weighted mean. That of a quantile is no quantile of the mixture"),
        _amount("mean_se", "Standard error of the mean from sampling"),
        _amount("least", "The least among the branches"),
        _amount("greatest", "The greatest among them"),
    ),
)

_CASE = (
    text("input", "The uncertain input that is varied"),
    text("side", "Which way it is varied", one_of=("low", "high", "other")),
)
SENSITIVITY_CASES = Contract(
    "audit",
    "sensitivity_cases",
    "One row for each case that `quakeline sensitivity` tried on a run",
    ("run_id", "input", "side"),
    (
        RUN_ID,
        *_CASE,
        text("amount", "The factor or the step, or the other choice"),
        _CHANGES,
        text("error", "Why the case could not be computed, or only in part", optional=True),
    ),
)
SENSITIVITY = Contract(
    "audit",
    "sensitivity",
    "One row for each headline figure of each step that each of those cases changes",
    (),
    (RUN_ID, *_CASE, *_FIGURE, *_DIFFERENCE),
)
SENSITIVITY_CHOICES = Contract(
    "audit",
    "sensitivity_choices",
    "One row for each work that each step recommends in each of those cases that changes it",
    (),
    (RUN_ID, *_CASE, STEP, *CHOICES.columns),
)

_SINCE = RUN_ID.but(name="baseline_run_id", meaning="The run that it is compared with")
_CAUSE = text("cause", "The dataset or the setting; empty for the rest", optional=True)
EXPLANATIONS = Contract(
    "audit",
    "explanations",
    "One row for each cause of each headline figure's move. A figure's parts add up to its move",
    (),
    (
        RUN_ID,
        _SINCE,
        *_FIGURE,
        text(
            "what",
            "The sort of cause. `together` is what could not be told apart",
            one_of=("hazard", "data", "setting", "code", "interaction", "together"),
        ),
        _CAUSE,
        _amount("part", "How far that cause alone moves the earlier run's figure"),
        _amount("part_se", "Standard error of the part from sampling"),
    ),
)
EXPLAINED_SOURCES = Contract(
    "audit",
    "explained_sources",
    "One row for each source that a hazard release changed, and that moved an expected figure",
    (),
    (
        RUN_ID,
        _SINCE,
        *_FIGURE,
        _CAUSE,
        text("source_id", "The source"),
        text("source_name", "Its name", optional=True),
        text("change", "What changed", one_of=("added", "removed", "rate", "ruptures", "both")),
        number("rate_before", "Its rate in the earlier run", "per year", optional=True),
        number("rate_after", "And in this one", "per year", optional=True),
        _amount("part", "Its part of the release's part"),
    ),
)
