"""Tables to and from a step's folder. Geometry is stored as WKB."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely

from ..data_contracts.contract import Contract, compact, in_order
from ..models.arrays import slices


def write_table(folder: Path, contract: Contract, frame: pd.DataFrame) -> None:
    """In order of the key, so that nothing downstream can depend on the order of a file's rows."""
    if frame.empty:
        return
    columns = {name: frame[name] for name in contract.names}
    if "geometry" in columns:
        columns["geometry"] = pd.Series(
            shapely.to_wkb(frame["geometry"].to_numpy()), frame.index, dtype=object
        )
    table = pa.Table.from_pandas(
        pd.DataFrame(columns, copy=False), preserve_index=False
    ).combine_chunks()
    order = np.arange(len(table))
    if contract.schema != "audit" and not in_order(frame, contract.key):
        names = [n for n in contract.key or contract.names if table[n].null_count < len(table)]
        first = compact(frame[names[0]])
        if first.dtype == "int64" and first.is_unique:
            order = np.argsort(first.to_numpy())
        else:
            order = pc.sort_indices(table, [(name, "ascending") for name in names]).to_numpy()
    # Floats seldom repeat, so a dictionary of them would only cost time.
    repeating = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    path = folder / f"{contract.table}.parquet"
    with pq.ParquetWriter(path, table.schema, use_dictionary=repeating) as writer:
        for rows in slices(0, len(table), 2**19):  # a sorted copy of all of it would double memory
            writer.write_table(table.take(order[rows]))


def read_batches(folder: Path, contract: Contract) -> Iterator[pd.DataFrame]:
    with pq.ParquetFile(folder / f"{contract.table}.parquet", pre_buffer=False) as file:
        # Each further thread would keep memory of its own.
        for batch in file.iter_batches(2**19, use_threads=False):
            yield batch.to_pandas(use_threads=False)


def read_table(folder: Path, contract: Contract) -> pd.DataFrame | None:
    path = folder / f"{contract.table}.parquet"
    if not path.exists():
        return None
    with path.open("rb") as file:
        frame = pd.read_parquet(file)
    if "geometry" in frame:
        frame["geometry"] = pd.Series(shapely.from_wkb(frame["geometry"].to_numpy()), dtype=object)
    return frame
