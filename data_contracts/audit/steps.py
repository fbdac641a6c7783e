"""What each step says of its own work."""

from ..contract import Contract, boolean, integer, number, text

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
