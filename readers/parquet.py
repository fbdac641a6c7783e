"""Parquet, as text like any other table, so that one set of rules reads every cell."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from .files import File
from .layout import Table
from .limits import MOST_BYTES, MOST_CELLS, MOST_ROWS


def open_parquet(file: File) -> pq.ParquetFile:
    try:
        opened = pq.ParquetFile(pa.BufferReader(file.data))
        about = opened.metadata
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise file.error(f"it can't be read as Parquet ({error}). Is it cut short?") from error
    if about.num_rows > MOST_ROWS or about.num_rows * about.num_columns > MOST_CELLS:
        raise file.error(f"it has more than {MOST_ROWS:,} rows or {MOST_CELLS:,} cells.")
    if size > MOST_BYTES:
        raise file.error(f"it unpacks to more than {MOST_BYTES >> 30} GB.")
    return opened


def has_geometry(file: File) -> bool:
    return b"geo" in (open_parquet(file).metadata.metadata or {})


def read_parquet(file: File) -> Table:
    columns, others = {}, []
    try:
        table = open_parquet(file).read()
        for name, values in zip(table.column_names, table.columns, strict=True):
            try:
                text = pc.utf8_trim_whitespace(values.cast(pa.large_string()))
            except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
                others.append(name)
            else:
                columns[name] = pd.array(pc.if_else(pc.equal(text, ""), None, text), "str")
    except (pa.ArrowException, OSError, ValueError) as error:
        raise file.error(f"it can't be read as Parquet ({error}).") from error
    if len(set(table.column_names)) < table.num_columns:
        raise file.error("two of its columns have the same name.")
    facts = ("Parquet", *(f"column '{name}' is not plain values" for name in others))
    return Table(file.path, pd.DataFrame(columns, np.arange(1, len(table) + 1)), facts=facts)
