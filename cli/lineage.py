"""The command `lineage` shows what a result rests on, or what rests on a file."""

import json
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from ..data_contracts import audit
from ..engine.paths import warehouse_of
from ..labels import how_many, list_of
from ..problems import InputError, Problem, suggest
from ..tasks.registry import CONTRACTS
from ..warehouse import history, openlineage, plain_views
from ..warehouse.account import Record
from ..warehouse.history import Recorded
from ..warehouse.sql import records
from .tables import print_table

Node = tuple[str, list["Node"]]


def lineage(study: Path, warehouse: Path | None, name: str, run_id: int | None, form: str) -> None:
    storage = warehouse_of(study, warehouse)
    with storage.reading(CONTRACTS) as connection:
        run = history.chosen(connection, run_id)
        tables = run.rows(audit.STEP_TABLES)
        filling = {
            t["name"] for t in tables if name in (t["table_name"], t["table_name"].split(".")[1])
        } or _behind_view(run, name)
        roots = [name] if name in run.steps else [step for step in run.steps if step in filling]
        if not roots:
            _print_uses(run, name, [*run.steps, *(t["table_name"] for t in tables)], run_id, form)
        elif form == "openlineage":
            for event in openlineage.events(run, run.behind(*roots), storage.path):
                print(json.dumps(event, ensure_ascii=False))
        elif form == "mermaid":
            print(*_mermaid(run, roots, None if name in run.steps else name), sep="\n")
        else:
            versions = json.loads(run.summary["versions"])
            made_by = f"Quakeline {versions['quakeline']}, seed {run.summary['seed']}"
            seen: set[str] = set()
            print(f"{name} in {run}, {made_by}")
            print(*_drawn([_step(run, root, tables, seen) for root in roots]), sep="\n")


def _behind_view(run: Recorded, name: str) -> set[str]:
    view = next((view for view in plain_views.VIEWS if view.name == name), None)
    query = view and f"SELECT DISTINCT analysis FROM ({plain_views.query_of(view, run)})"
    return {row["analysis"] for row in records(run.connection, query)} if query else set()


def _step(run: Recorded, name: str, tables: list[Record], seen: set[str]) -> Node:
    step = run.steps[name]
    if name in seen:
        return f"{name} ({step['kind']}), as above", []
    seen.add(name)
    facts = [_file(row) for row in run.files.get(name, [])]
    given = {key: value for key, value in run.settings(name).items() if value not in (None, {}, [])}
    facts.append(f"settings: {json.dumps(given, ensure_ascii=False)}")
    written = [
        f"{t['table_name']} ({how_many(t['row_count'], 'row')})"
        for t in tables
        if t["name"] == name
    ]
    if written:
        facts.append(f"tables: {', '.join(written)}")
    checks = [row for row in run.rows(audit.EXPECTATIONS) if row["name"] == name]
    if checks:
        met = sum(row["success"] for row in checks)
        facts.append(f"contracts: {met} of {how_many(len(checks), 'expectation')} met")
    facts += [
        f"not met: {row['rule']} ({how_many(row['rows_failing'], 'row')})"
        for row in checks
        if not row["success"]
    ]
    facts += [
        f"{note['level']}: {note['message']}"
        for note in run.rows(audit.NOTES)
        if note["name"] == name and note["level"] != "info"
    ]
    state = "reused" if step["reused"] else step["status"]
    hashes = f"fingerprint {(step['fingerprint'] or 'none')[:12]}, code {step['code_sha256'][:12]}"
    inputs = [_step(run, other, tables, seen) for other in run.reads(name)]
    return f"{name} ({step['kind']}), {state}, {hashes}", [(fact, []) for fact in facts] + inputs


def _file(row: Record) -> str:
    facts = [
        f"sha256 {row['sha256']}",
        f"{row['size_bytes']:,} bytes",
        f"from {row['origin']}" * (row["origin"] not in (None, row["path"])),
        row["modified_at"] and f"modified {row['modified_at']:%Y-%m-%d %H:%M} UTC",
        row["licence"] and f"licence: {row['licence']}",
    ]
    return f"file {row['path']}: {', '.join(filter(None, facts))}"


def _drawn(nodes: list[Node], indent: str = "") -> Iterator[str]:
    for at, (text, children) in enumerate(nodes, 1):
        branch, below = ("└─ ", "   ") if at == len(nodes) else ("├─ ", "│  ")
        yield indent + branch + text
        yield from _drawn(children, indent + below)


def _mermaid(run: Recorded, roots: list[str], table: str | None) -> Iterator[str]:
    def label(*lines: str) -> str:
        """Mermaid has markup of its own, which a name must not be taken for."""
        safe = (re.sub(r"[^\w .,:/()-]", lambda m: f"#{ord(m[0])};", line) for line in lines)
        return '"' + "<br>".join(safe) + '"'

    ids = {name: f"s{at}" for at, name in enumerate(run.behind(*roots))}
    checks, notes = run.rows(audit.EXPECTATIONS), run.rows(audit.NOTES)
    yield "flowchart LR"
    for name, node in ids.items():
        step = run.steps[name]
        met = [row["success"] for row in checks if row["name"] == name]
        levels = [row["level"] for row in notes if row["name"] == name]
        told = [how_many(levels.count(k), k) for k in ("assumption", "warning") if k in levels]
        lines = [name, f"{step['kind']} {(step['fingerprint'] or '')[:12]}"]
        yield f"  {node}[{label(*lines, f'{sum(met)} of {len(met)} expectations met', *told)}]"
        for at, row in enumerate(run.files.get(name, [])):
            yield f"  {node}f{at}[/{label(row['path'], row['sha256'][:12])}/] --> {node}"
        yield from (f"  {ids[other]} --> {node}" for other in run.reads(name))
    if table:
        yield from (f"  {ids[root]} --> t[({label(table)})]" for root in roots)


def _print_uses(run: Recorded, name: str, known: list[str], run_id: int | None, form: str) -> None:
    """Print the results that rest on a file."""

    def is_named(row: Record) -> bool:
        by_hash = len(name) >= 8 and row["sha256"].startswith(name.lower())
        return by_hash or name in (row["path"], row["origin"], PurePosixPath(row["path"]).name)

    files = records(run.connection, "SELECT DISTINCT path, origin, sha256 FROM audit.lineage")
    hashes = sorted({row["sha256"] for row in files if is_named(row)})
    if not hashes:
        hint = suggest(name, [*known, *(row["path"] for row in files)])
        hint = hint or f" Its steps are {list_of(run.steps, 30)}."
        message = f"Run {run.run_id} has no step, file or table with rows named '{name}'.{hint}"
        raise InputError(Problem("", "", message))
    if form != "tree":
        raise InputError(Problem("", "", f"--format {form} is for a step or a table, not a file."))
    uses = records(
        run.connection,
        "SELECT path, sha256, name, table_name, list(DISTINCT run_id ORDER BY run_id DESC) AS runs "
        "FROM audit.file_uses WHERE sha256 IN ? AND run_id = coalesce(?, run_id) GROUP BY ALL "
        "ORDER BY path, runs DESC, table_name, name",
        [hashes, run_id],
    )
    print_table(
        ["File", "Hash", "Step", "Table", "Runs"],
        [
            [u["path"], u["sha256"][:12], u["name"], u["table_name"], list_of(u["runs"])]
            for u in uses
        ],
        [False] * 5,
    )
