"""The tables that say how each figure came about: steps, runs, lineage and what-if cases."""

from ..library import FACTS
from .contract import Column, Contract, boolean, integer, number, text, time

EXPECTATIONS = Contract(
    "audit",
    "expectations",
    "One row for each expectation checked on each table of a step",
    (),
    (
        text("table_name", "The table checked"),
        text("expectation", "The type of expectation in Great Expectations"),
        text("columns", "The columns concerned", optional=True),
        text("rule", "The expectation in words"),
        boolean("success", "Whether it held. If not, the run failed or the rows were set aside"),
        integer("rows_checked", "Rows in the table at the time"),
        integer("rows_failing", "Rows that broke it"),
        text("wording", "The keys and values that word a rule that failed, as JSON", optional=True),
    ),
)

BAD_ROWS = Contract(
    "audit",
    "bad_rows",
    "One row for each input row set aside by on_bad_rows: set_aside",
    (),
    (
        text("path", "The file"),
        integer("row", "The row as a spreadsheet numbers it, or the feature, counted from 1"),
        text("reason", "Each value at fault and its rule"),
        text("content", "The row as it stood in the file, as JSON"),
        text("wording", "The keys and values that word its reason, as JSON", optional=True),
    ),
)

NOTES = Contract(
    "audit",
    "notes",
    "One row for each thing that a step assumed, left out or warns of",
    (),
    (
        text("level", "The kind of note", one_of=("warning", "assumption", "info")),
        text("code", "A fixed name for notes of this sort"),
        text("message", "The note in words"),
        number(
            "amount",
            "The count or size that the message gives",
            "as the message says",
            optional=True,
        ),
        text(
            "caveat",
            "Why it stands beside the headline figures that rest on its step, if it does",
            one_of=("left_out", "assumed"),
            optional=True,
        ),
        text(
            "wording",
            "The keys and values that word a warning or an assumption, as JSON",
            optional=True,
        ),
    ),
)

HEADLINES = Contract(
    "audit",
    "headlines",
    "One row for each figure that a run prints for a step",
    (),
    (
        integer("position", "The order of printing"),
        text("subject", "What the figure is of, such as a line"),
        text("figure", "The figure's name"),
        number("value", "The figure", "given by unit", optional=True),
        number("standard_error", "Its sampling error", "given by unit", optional=True),
        text("unit", "The unit; 'money' is the study's currency", optional=True),
        text("figure_key", "A fixed name for figures of this sort", optional=True),
        text(
            "wording",
            "The keys and values that word its subject and figure, as JSON",
            optional=True,
        ),
    ),
)

_POSITION = integer("position", "That of its figure in audit.headlines")

INFLUENCES = Contract(
    "audit",
    "influences",
    "One row for each sampled headline figure whose draws can be paired with another run's",
    (),
    (
        _POSITION,
        text("influence", "The parts of its standard error that groups of draws bring, as shares"),
    ),
)

SOURCE_SHARES = Contract(
    "audit",
    "source_shares",
    "One row for each source that causes 0.01% or more of an expected annual headline figure",
    (),
    (
        _POSITION,
        text("source_id", "The source"),
        number("share", "Its share: exact for a line's loss, and else from the draws", "0 to 1"),
    ),
)

CHOICES = Contract(
    "audit",
    "choices",
    "One row for each work in each programme or plan that a step recommends",
    (),
    (
        text("subject", "The budget, or the criterion"),
        text("place", "What is strengthened, or the measure; empty if nothing is", optional=True),
        text("work", "The retrofit, or the measure", optional=True),
        text("wording", "The keys and values that word its subject, as JSON"),
    ),
)


RUN_ID = integer("run_id", "The run's number, counted from 1")
STEP = text("name", "The step's name in the study")

FORMAT = Contract(
    "audit",
    "format",
    "One row: the version of this warehouse's layout",
    (),
    (
        integer(
            "version", "Format version. A later release migrates it; an earlier one refuses it"
        ),
        text(
            "contracts_sha256", "Hash of the declarations that the tables and views were made from"
        ),
    ),
)

RUNS = Contract(
    "audit",
    "runs",
    "One row for each run, published or not",
    ("run_id",),
    (
        RUN_ID,
        time("started_at", "When the run began"),
        time("finished_at", "When the run ended"),
        text("status", "How the run ended", one_of=("published", "held", "failed")),
        text("study", "The study's name", optional=True),
        text("study_path", "The study file"),
        text("study_text", "The study file as it was", optional=True),
        text("currency", "The unit of all money", optional=True),
        integer("seed", "The seed of all random draws", optional=True),
        text("versions", "Versions of Quakeline, Python and the libraries, as JSON"),
        text("error", "Why the run failed", optional=True),
        boolean("scheduled", "Whether a schedule or an event began it", optional=True),
        text("flow_run_id", "Its flow run in Prefect, if it had one", optional=True),
    ),
)

RUN_STEPS = Contract(
    "audit",
    "run_steps",
    "One row for each step of each run",
    ("run_id", "name"),
    (
        RUN_ID,
        STEP,
        text("kind", "The kind of step"),
        text("description", "What the study says of the step", optional=True),
        text("fingerprint", "Hash of the step's settings, seed, code and inputs", optional=True),
        boolean("reused", "Whether an earlier run's output was taken in place of computing it"),
        text("status", "How the step ended", one_of=("done", "failed", "skipped")),
        text("output_id", "Key of the step's rows in the stored_ tables", optional=True),
        text("settings", "Every setting, defaults included, as JSON"),
        text("upstream", "Names of the steps that it reads, as JSON"),
        text("code_sha256", "Hash of the code that computes it"),
        number("seconds", "Time spent on it in this run", "s"),
        text("variant", "The variant that it is of, if its name is STEP@VARIANT", optional=True),
    ),
)

LINEAGE = Contract(
    "audit",
    "lineage",
    "One row for each file upstream of each step of each run",
    ("run_id", "name", "dataset", "path"),
    (
        RUN_ID,
        STEP,
        text("dataset", "The dataset that read the file"),
        text("path", "The file, from the study's folder unless the study gave it in full"),
        text("sha256", "Hash of the bytes that were read"),
        integer("size_bytes", "Size of the file", unit="bytes"),
        text("origin", "Its full path, or its address without the query", optional=True),
        time("modified_at", "When its origin says that it was last changed", optional=True),
        text("licence", "Its terms of use, if the study gives them", optional=True),
    ),
)

PROBLEMS = Contract(
    "audit",
    "problems",
    "One row for each fault in the study or its inputs that failed a run",
    (),
    (
        RUN_ID,
        STEP.but(optional=True),
        text("path", "The file at fault", optional=True),
        text("place", "The row, line or key", optional=True),
        text("message", "The value and the rule that it breaks"),
    ),
)

RUN_NOTES = Contract(
    "audit",
    "run_notes",
    "One row for each note on how a run chose its files. audit.notes shows these too",
    (),
    (RUN_ID, STEP, *NOTES.columns),
)

CROSSINGS = Contract(
    "audit",
    "crossings",
    "One row for each figure that crossed a threshold, and each release that looked cut short",
    (),
    (
        RUN_ID,
        RUN_ID.but(name="baseline_run_id", meaning="The published run that it was compared with"),
        text("threshold", "Its name in the study, or cut_short"),
        text("action", "What crossing it does", one_of=("alert", "hold")),
        STEP,
        text("subject", "What the figure is of, or the file"),
        text("figure", "The figure's name"),
        number("before", "The figure in the baseline", "that of the figure", optional=True),
        number("after", "The figure in this run", "that of the figure", optional=True),
        text("message", "The crossing in words"),
    ),
)

ACCEPTANCES = Contract(
    "audit",
    "acceptances",
    "One row for each held run that was accepted, and so published",
    ("run_id",),
    (
        RUN_ID,
        time("accepted_at", "When it was accepted"),
        text("accepted_by", "The account that accepted it"),
        text("reason", "The reason given", optional=True),
    ),
)

PRUNED_RUNS = Contract(
    "audit",
    "pruned_runs",
    "One row for each run that was pruned. Nothing else of it is kept",
    ("run_id",),
    (
        *RUNS.only("run_id", "started_at", "status"),
        time("pruned_at", "When it was pruned"),
    ),
)


_UPSTREAM = text("upstream", "A step that it rests on, or the step itself")
_TABLE = text("table_name", "A table that has rows of the step")

STEP_TABLES = Contract(
    "audit",
    "step_tables",
    "One row for each table that each step of each run filled",
    ("run_id", "name", "table_name"),
    (RUN_ID, STEP, _TABLE, integer("row_count", "The step's rows in it")),
)

LINEAGE_STEPS = Contract(
    "audit",
    "lineage_steps",
    "One row for each step behind each step of each run",
    ("run_id", "name", "upstream"),
    (
        RUN_ID,
        STEP,
        _UPSTREAM,
        integer("distance", "Links between them: 0 for itself, 1 for a step that it names"),
        *RUN_STEPS.only("kind", "fingerprint", "settings", "code_sha256"),
    ),
)

LINEAGE_EXPECTATIONS = Contract(
    "audit",
    "lineage_expectations",
    "One row for each expectation checked on the way to each step of each run",
    (),
    (RUN_ID, STEP, _UPSTREAM, *EXPECTATIONS.columns),
)

LINEAGE_NOTES = Contract(
    "audit",
    "lineage_notes",
    "One row for each assumption, warning or other note behind each step of each run",
    (),
    (RUN_ID, STEP, _UPSTREAM, *NOTES.columns),
)

FILE_USES = Contract(
    "audit",
    "file_uses",
    "One row for each table that rests on each file, in each run that didn't fail",
    ("run_id", "dataset", "path", "name", "table_name"),
    (*LINEAGE.only("path", "sha256", "run_id", "dataset", "name"), _TABLE),
)

ARCHIVE = Contract(
    "audit",
    "archive",
    "One row for each file in the archive, with each origin and licence that it was read under",
    (),
    (
        *LINEAGE.only("sha256", "size_bytes", "origin", "licence", "modified_at"),
        time("first_read_at", "When the first run that read it began"),
        time("last_read_at", "When the last one did"),
    ),
)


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
        text(
            "name_wording", "The keys and values that word a name of ours, as JSON", optional=True
        ),
        text("change", "What changed", one_of=("added", "removed", "rate", "ruptures", "both")),
        number("rate_before", "Its rate in the earlier run", "per year", optional=True),
        number("rate_after", "And in this one", "per year", optional=True),
        _amount("part", "Its part of the release's part"),
    ),
)


LIBRARY_ENTRIES = Contract(
    "inputs",
    "library_entries",
    "One row for each entry of the library that a dataset is read from",
    ("entry",),
    (
        text("entry", "Its name in the library", derived=True),
        *(
            text(name + ending, meaning + language, derived=True)
            for name, meaning in FACTS.items()
            for ending, language in (("", ""), ("_ja", ", in Japanese"))
        ),
    ),
    may_be_empty=True,
)


WHAT_IF = (
    *(VARIANTS, VARIANT_FIGURES, LOGIC_TREE),
    *(SENSITIVITY_CASES, SENSITIVITY, SENSITIVITY_CHOICES, EXPLANATIONS, EXPLAINED_SOURCES),
)
OF_RUNS = (
    *(FORMAT, RUNS, RUN_STEPS, LINEAGE, PROBLEMS),
    *(RUN_NOTES, CROSSINGS, ACCEPTANCES, PRUNED_RUNS, *WHAT_IF),
)
OF_STEPS = (EXPECTATIONS, BAD_ROWS, NOTES, HEADLINES, INFLUENCES, SOURCE_SHARES, CHOICES)
VIEWS = (STEP_TABLES, LINEAGE_STEPS, LINEAGE_EXPECTATIONS, LINEAGE_NOTES, FILE_USES, ARCHIVE)
ALL = (*OF_RUNS, *OF_STEPS, *VIEWS)
