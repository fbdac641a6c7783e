"""What the figures rest on."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import pandas as pd

from ...data_contracts import audit as contracts
from ...data_contracts.audit import LIBRARY_ENTRIES
from ...library import FACTS
from ...shell import command_line
from ...tasks.registry import KINDS
from ...warehouse.account import Record
from ...warehouse.history import Recorded
from ...warehouse.tables import RunTables
from ..blocks import Answer, Block, Chart, Columns, Key, Remark, Table, tabulate, with_unit
from ..charts import step_graph
from ..queries import of_audit
from ..words import Words, note_text

_MOST_FILES = 4
_STAGES = {
    "datasets": ("Datasets", "#dfe2e6"),
    "models": ("Models", "#f6d48a"),
    "analyses": ("Analyses", "#9fd2f2"),
}


def audit(tables: RunTables, t: Words) -> Iterator[Block]:
    run = tables.run
    notes = pd.DataFrame(run.notes, columns=["name", *contracts.NOTES.names])
    checks = pd.DataFrame(
        run.rows(contracts.EXPECTATIONS), columns=["name", *contracts.EXPECTATIONS.names]
    )
    bad_rows = pd.DataFrame(run.rows(contracts.BAD_ROWS))
    files = pd.DataFrame(_files(run))
    levels = notes.level.value_counts()
    yield Answer(
        t(
            "Files read: {files}. Rows set aside: {rows}. Assumptions: {assumptions}. Warnings, "
            "to read before relying on these figures: {warnings}.",
            files=t.quantity(len(files), "count"),
            rows=t.quantity(len(bad_rows), "count"),
            assumptions=t.quantity(levels.get("assumption", 0), "count"),
            warnings=t.quantity(levels.get("warning", 0), "count"),
        )
    )
    notes["text"] = pd.Series([note_text(t, note) for note in run.notes], dtype=object)
    notes = notes[notes.code != "library_entry"]  # which have tables of their own
    for level, title in (("warning", t("Warnings")), ("assumption", t("Assumptions"))):
        if len(at_level := notes[notes.level == level]):
            yield tabulate(
                t,
                title,
                at_level,
                {"name": t("Step"), "text": ""},
                most=len(at_level),
                query=of_audit(contracts.NOTES, run.run_id, "name, message", level=level),
            )
    if len(bad_rows):
        yield tabulate(
            t,
            t("Rows set aside"),
            _worded(t, bad_rows, "reason"),
            {
                "name": t("Step"),
                "path": t("File"),
                "row": (t("Row"), "count"),
                "reason": t("Reason"),
            },
            folded=len(bad_rows) > 20,
            query=of_audit(contracts.BAD_ROWS, run.run_id),
        )
    yield from _library(tables, t)
    yield from _contracts(t, checks)
    yield _lineage(run, t)
    if len(files):
        yield tabulate(
            t,
            t("Files"),
            files.assign(sha256=files.sha256.str[:12]),
            {
                "name": t("Step"),
                "path": t("File"),
                "sha256": t("Start of its SHA-256"),
                "size_bytes": (t("Bytes"), "count"),
                "licence": t("Licence"),
            },
            folded=len(files) > 20,
            query=of_audit(
                contracts.LINEAGE, run.run_id, "distinct dataset, path, sha256, licence"
            ),
        )
    yield Remark(
        t(
            "Made by Quakeline {version}, with the seed {seed}. To recompute it from the archived "
            "inputs: quakeline verify STUDY {run}",
            version=json.loads(run.summary["versions"])["quakeline"],
            seed=run.summary["seed"],
            run=run.run_id,
        )
    )


class RestsOn(NamedTuple):
    anchor: str
    lines: list[str]
    command: str


def rests_on(run: Recorded, name: str, t: Words, at: int) -> RestsOn:
    """Return a line for each step behind a step, with each dataset's files."""
    lines = []
    for step in reversed(run.behind(name)):
        files = [f"{row['path']} (SHA-256 {row['sha256'][:12]})" for row in run.files.get(step, [])]
        if len(files) > _MOST_FILES:
            files[_MOST_FILES - 1 :] = [t("and {count:,} more", count=len(files) - _MOST_FILES + 1)]
        named = with_unit(t, step, t.term(run.steps[step]["kind"]))
        lines.append(f"{named}: {t.listing(files)}" if files else named)
    words = "quakeline", "lineage", "STUDY", name, "--run", str(run.run_id)
    return RestsOn(f"l{at}", lines, command_line(*words))


def _files(run: Recorded) -> list[Record]:
    """List each file once, though a variant's dataset mostly reads the same files as the base's."""
    once: dict[tuple[str, str], Record] = {}
    for row in (row for rows in run.files.values() for row in rows):
        once.setdefault((run.base_of(row["name"]), row["path"]), row)
    return list(once.values())


def _library(tables: RunTables, t: Words) -> Iterator[Block]:
    run = tables.run
    entries = {name: run.settings(name).get("library") for name in run.steps}
    used = [
        n
        for n in entries
        if entries[n] and (n in run.base_steps or entries[n] != entries[run.base_of(n)])
    ]
    ending = "_ja" * (t.language == "ja")
    for name in used:
        for entry in tables.frame(LIBRARY_ENTRIES, name).to_dict("records"):
            facts: list[tuple[str, ...]] = [
                (t.term(f"library_{fact}"), entry[fact + ending]) for fact in FACTS
            ]
            title = t("From the library: {entry}, in “{name}”", entry=entry["entry"], name=name)
            yield Table(title, ["", ""], [False, False], facts)


def _worded(t: Words, rows: pd.DataFrame, column: str) -> pd.DataFrame:
    said = [t.recorded(row.get("wording"), column, row[column]) for row in rows.to_dict("records")]
    return rows.assign(**{column: said})


def _contracts(t: Words, checks: pd.DataFrame) -> Iterator[Block]:
    met = checks.success.astype(bool)
    if not met.all():
        yield tabulate(
            t,
            t("Checks not met, whose rows were set aside"),
            _worded(t, checks[~met], "rule"),
            {"name": t("Step"), "rule": t("Rule"), "rows_failing": (t("Rows"), "count")},
        )
    by_step = checks.groupby("name").success.agg(["size", "sum"]).reset_index()
    yield tabulate(
        t,
        t("Data contracts: {met:,} of {count:,} checks met", met=met.sum(), count=len(met)),
        by_step,
        {"name": t("Step"), "size": (t("Checks"), "count"), "sum": (t("Met"), "count")},
        folded=True,
    )


def _lineage(run: Recorded, t: Words) -> Chart:
    steps = nx.DiGraph()
    steps.add_nodes_from(run.steps)
    steps.add_edges_from((other, name) for name in run.steps for other in run.reads(name))
    stages = {name: KINDS[row["kind"]].section for name, row in run.steps.items()}
    drawn, width_pt = step_graph(steps, {name: _STAGES[stage][1] for name, stage in stages.items()})
    rows = [
        {**row, "reads": ", ".join(run.reads(name)), "fingerprint": row["fingerprint"][:12]}
        for name, row in run.steps.items()
    ]
    columns: Columns = {
        "name": t("Step"),
        "kind": (t("Kind"), "term"),
        "reads": t("Reads"),
        "fingerprint": t("Fingerprint"),
    }
    return Chart(
        t("Which step rests on which"),
        drawn,
        tabulate(
            t,
            "",
            pd.DataFrame(rows),
            columns,
            query=of_audit(contracts.RUN_STEPS, run.run_id, "name, kind, upstream, fingerprint"),
        ),
        keys=[Key(t(name), colour, marker="█", line=False) for name, colour in _STAGES.values()],
        least_width_px=width_pt,
    )
