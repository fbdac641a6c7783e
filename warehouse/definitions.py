"""Whether a warehouse's views still give what Quakeline's own would, from the same stored rows."""

from collections.abc import Iterator, Sequence

import duckdb

from ..data_contracts import plain_views
from ..data_contracts.contract import Contract
from .schema import tables_of
from .sql import Connection, quoted, run

# SQL takes no notice of a name's case.
_HERE = "database_name = 'warehouse'"
_VIEWS = f"SELECT lower(schema_name || '.' || view_name), sql FROM duckdb_views() WHERE {_HERE}"
_COLUMNS = f"""SELECT lower(schema_name || '.' || table_name), list(lower(column_name)),
    list(data_type) FROM duckdb_columns() WHERE {_HERE} GROUP BY ALL"""
_OVERRIDES = f"""SELECT DISTINCT function_name FROM duckdb_functions() WHERE {_HERE}
    AND lower(function_name) IN (SELECT function_name FROM duckdb_functions() WHERE internal)"""


def altered_views(
    found: Connection, true: Connection, contracts: Sequence[Contract], same_release: bool
) -> Iterator[str]:
    """`true` is a copy whose views are made afresh. An earlier release had fewer, and narrower."""
    for (name,) in run(found, _OVERRIDES):
        yield f"The warehouse has a macro {name}, which takes the place of DuckDB's own."
    texts, true_texts = (dict(run(one, _VIEWS)) for one in (found, true))
    has, should_have = (
        {name: dict(zip(*columns, strict=True)) for name, *columns in run(one, _COLUMNS)}
        for one in (found, true)
    )
    for name in sorted(tables_of(contracts)):
        if name in texts or (same_release and should_have[name].keys() - has.get(name, {}).keys()):
            yield f"{name}: it is missing, lacks a column, or is no longer a table."
    for view in plain_views.ALL:  # one with no rows is left out, and its name is free
        if view.table not in true_texts and set(view.names) <= set(has.get(view.table, ())):
            yield f"{view.table}: the run on show has no such rows. Drop it."
    for name, text in true_texts.items():
        # The catalogue has no figure, and lists the views.
        is_excused = not same_release and (name not in has or name == plain_views.CATALOGUE.table)
        if texts.get(name) == text or is_excused:
            continue
        wanted = {c: t for c, t in should_have[name].items() if same_release or c in has[name]}
        try:
            is_true = _checksum(found, name, wanted) == _checksum(true, name, wanted)
            if not is_true or has[name].keys() - wanted.keys():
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
