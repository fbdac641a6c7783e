"""Keep the plain views of the main schema, and read them for any run."""

import re
from collections.abc import Iterator, Sequence

from ..data_contracts import audit
from ..data_contracts.contract import Contract
from ..data_contracts.plain_views import CATALOGUE, HEADLINE_FIGURES, VIEWS, PlainView
from . import history
from .history import Recorded
from .schema import view_statements
from .sql import Connection, literal, quoted, run

_MARK = "Quakeline: "  # begins the comment of each view of ours, so that a user's are left alone
_TABLES = re.compile(r"\bresults\.(\w+)")
_OF_THE_AUDIT = audit.RUNS, audit.LINEAGE, audit.NOTES, *audit.WHAT_IF


def filled(shown: Recorded) -> Iterator[tuple[PlainView, int]]:
    """Yield each view that has rows in this run, with their number."""
    tables = {row["table_name"] for row in shown.tables}
    for view in (HEADLINE_FIGURES, *VIEWS):
        read = {f"results.{name}" for name in _TABLES.findall(view.query)}
        if not read or read & tables:
            [(count,)] = run(shown.connection, f"SELECT count(*) FROM ({query_of(view, shown)})")
            yield from [(view, count)] * bool(count)


def query_of(view: PlainView, shown: Recorded) -> str:
    of_run = rf"(SELECT * EXCLUDE (run_id) FROM audit.results_\1 WHERE run_id = {shown.run_id})"
    query = _TABLES.sub(of_run, view.query).replace("{run_id}", str(shown.run_id))
    rows = f"FROM ({query}) JOIN steps USING (analysis)"
    if view.thing:
        later = "ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING"
        window = f"PARTITION BY {view.thing} ORDER BY position"
        rows = (
            f"FROM (SELECT *, string_agg(analysis, ', ') OVER ({window} {later}) AS other_analyses "
            f"{rows} QUALIFY rank() OVER ({window}) = 1)"
        )
    columns = ", ".join(map(quoted, view.contract.names))
    order = ", ".join(filter(None, [view.order, view.thing]))
    return f"WITH steps AS ({_steps(shown)}) SELECT {columns} {rows} ORDER BY {order}"


def renew(connection: Connection, contracts: Sequence[Contract]) -> None:
    """Make the views anew for the latest published run. Call it whenever that run changes."""
    ours = (
        "SELECT view_name, starts_with(coalesce(comment, ''), ?) FROM duckdb_views() "
        "WHERE database_name = 'warehouse' AND schema_name = 'main' UNION ALL "
        "SELECT table_name, false FROM duckdb_tables() "
        "WHERE database_name = 'warehouse' AND schema_name = 'main'"
    )
    taken = dict(run(connection, ours, [_MARK]))
    statements = [f"DROP VIEW main.{quoted(name)}" for name, is_ours in taken.items() if is_ours]
    if (run_id := history.latest(connection, "published")) is not None:
        shown = Recorded(connection, run_id)
        views = [(view, count) for view, count in filled(shown) if taken.get(view.name, True)]
        queries = {view.contract: query_of(view, shown) for view, _ in views}
        if taken.get(CATALOGUE.name, True):
            queries[CATALOGUE] = _catalogue(shown, views, contracts)
        for contract, query in queries.items():
            comment = _MARK + contract.grain
            statements += view_statements(contract.table, comment, contract.columns, query)
    if statements:
        run(connection, ";\n".join(statements))


def _steps(shown: Recorded) -> str:
    rows = (
        (name, at, step["kind"], shown.settings(name).get("shaking"))
        for at, (name, step) in enumerate(shown.base_steps.items())
    )
    return _values(list(rows), "analysis", "position", "kind", "earthquake")


def _catalogue(
    shown: Recorded, views: list[tuple[PlainView, int]], contracts: Sequence[Contract]
) -> str:
    rows: list[tuple[object, ...]] = [(v.name, count, None, v.question) for v, count in views]
    for schema in ("results", "models", "inputs"):
        for contract in sorted((c for c in contracts if c.schema == schema), key=lambda c: c.name):
            if own := [row for row in shown.tables if row["table_name"] == contract.table]:
                count, steps = sum(row["row_count"] for row in own), (row["name"] for row in own)
                rows.append((contract.table, count, ", ".join(steps), contract.grain))
    rows += [(c.table, None, None, c.grain) for c in _OF_THE_AUDIT if shown.rows(c)]
    return _values(rows, *CATALOGUE.names)


def _values(rows: Sequence[Sequence[object]], *names: str) -> str:
    def written(value: object) -> str:
        return literal(value) if isinstance(value, str) else "NULL" if value is None else str(value)

    listed = ", ".join(f"({', '.join(map(written, row))})" for row in rows)
    whole = ("position", "row_count")
    typed = (f"{quoted(n)}::{'BIGINT' if n in whole else 'VARCHAR'} AS {quoted(n)}" for n in names)
    return f"SELECT {', '.join(typed)} FROM (VALUES {listed}) t({', '.join(map(quoted, names))})"
