"""Whether a warehouse's views still give what Quakeline's own would, from the same stored rows."""

from collections.abc import Iterator

import duckdb

from ..data_contracts.plain_views import CATALOGUE, HEADLINE_FIGURES, VIEWS
from .sql import Connection, quoted, run

_HERE = "database_name = 'warehouse'"
_VIEWS = f"SELECT schema_name || '.' || view_name, sql FROM duckdb_views() WHERE {_HERE}"
_COLUMNS = f"""SELECT schema_name || '.' || table_name, list(column_name), list(data_type)
    FROM duckdb_columns() WHERE {_HERE} GROUP BY ALL"""
_OVERRIDES = f"""SELECT DISTINCT function_name FROM duckdb_functions() WHERE {_HERE}
    AND lower(function_name) IN (SELECT function_name FROM duckdb_functions() WHERE internal)"""


def altered_views(found: Connection, true: Connection, same_release: bool) -> Iterator[str]:
    """`true` is a copy whose views are made afresh. Another release had other views and columns."""
    for (name,) in run(found, _OVERRIDES):
        yield f"The warehouse has a macro {name}, which takes the place of DuckDB's own."
    texts, true_texts = (dict(run(one, _VIEWS)) for one in (found, true))
    has, should_have = (
        {name.lower(): dict(zip(*columns, strict=True)) for name, *columns in run(one, _COLUMNS)}
        for one in (found, true)
    )
    for view in (HEADLINE_FIGURES, *VIEWS):  # one with no rows is left out, and its name is free
        name, columns = view.contract.table, set(view.contract.names)
        if name not in true_texts and columns <= set(has.get(name, ())):
            yield f"{name}: the run on show has no such rows. Drop it."
    for name, text in true_texts.items():
        if texts.get(name) == text or not (same_release or name in has):
            continue
        if name == CATALOGUE.table and not same_release:  # which has no figure, and lists the views
            continue
        wanted = {c: t for c, t in should_have[name].items() if same_release or c in has[name]}
        try:
            if _checksum(found, name, wanted) != _checksum(true, name, wanted):
                mend = " Drop it, and the next run makes it again." * name.startswith("main.")
                yield f"{name}: it has been redefined, and its rows are not those stored.{mend}"
        except duckdb.Error as error:
            yield f"{name}: it can't be read: {str(error).splitlines()[0]}"


def _checksum(connection: Connection, view: str, columns: dict[str, str]) -> list[tuple]:
    """To twelve digits, since a view may add its rows up in any order."""
    parts = (
        f"printf('%.12g', {quoted(name)}::DOUBLE)" if kind == "DOUBLE" else f"{quoted(name)}::TEXT"
        for name, kind in columns.items()
    )
    return run(connection, f"SELECT count(*), sum(hash([{', '.join(parts)}])) FROM {view}")
