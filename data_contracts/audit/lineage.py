"""Views of what rests on what."""

from ..contract import Contract, integer, text, time
from .runs import LINEAGE, RUN_ID, RUN_STEPS, STEP
from .steps import EXPECTATIONS, NOTES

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
