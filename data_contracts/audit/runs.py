"""The record of each run."""

from ..contract import Contract, boolean, integer, number, text, time
from .steps import NOTES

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
