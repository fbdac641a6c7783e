"""Tables of millions of rows, read as numbers and codes without first holding each cell as text."""

import csv
import io
from collections.abc import Collection, Iterator, Sequence
from functools import reduce
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..data_contracts.contract import Contract
from ..data_contracts.validation import conform
from ..labels import how_many
from ..problems import InputError, raise_if_any
from ..readers import units
from ..readers.files import File
from ..readers.layout import Table
from ..readers.table import open_parquet
from ..steps.datasets import Dataset
from ..steps.step import Step
from ..steps.violations import Violations
from .column_options import TABLE_OPTIONS, check_options
from .headers import Sources, split

LARGE_BYTES = 2**20
_TYPES = {"text": pa.string(), "number": pa.float64(), "integer": pa.int64()}


def read_large(
    step: Step, settings: Dataset, contract: Contract, files: Sequence[File], coded: Collection[str]
) -> pd.DataFrame | None:
    """The rows of large CSV or Parquet files, with their `_file` and `_row`, checked one by one.

    The columns in `coded` are categorical, and those that the files lack are absent. It returns
    None if the files are small, or need more than a change of headers: `ingest` reads those.
    """
    options = {*TABLE_OPTIONS, "encoding"} - {"columns"}
    if (
        sum(len(file.data) for file in files) < LARGE_BYTES
        or any(file.suffix not in (".csv", ".parquet") for file in files)
        or options & set(settings.model_dump(exclude_defaults=True))
    ):
        return None
    raise_if_any(check_options(step, settings, contract))
    headers = [_headers(step, settings, contract, file) for file in files]
    if not all(found and set(found) == set(headers[0]) for found in headers):
        return None
    batches = [
        batch
        for file, found in zip(files, headers, strict=True)
        for batch in _batches(step, contract, file, found, coded)
    ]
    if not any(map(len, batches)):
        raise files[0].error("there must be at least one row.")
    columns = {
        n: pa.chunked_array([batch[n] for batch in batches]) for n in batches[0].schema.names
    }
    batches.clear()
    for name in columns:  # one at a time, so that the table is never held twice
        columns[name] = columns[name].to_pandas()
        pa.default_memory_pool().release_unused()
    rows = pd.DataFrame(columns, copy=False)
    extremes = conform(rows.iloc[_extreme_rows(rows)], contract)
    if failed := step.validate(contract, extremes):
        raise InputError(*Violations(contract, extremes, failed).problems(files[0].path))
    return rows


def _header_row(file: File) -> tuple[int, list[str]]:
    """The number of the first row that is no comment, and its cells."""
    if file.suffix == ".parquet":
        return 0, open_parquet(file).schema_arrow.names
    top = io.StringIO(file.data[: 2**16].decode("utf-8-sig", "replace"), newline=None)
    rows = enumerate(islice(csv.reader(top), 200), 1)
    return next(((at, row) for at, row in rows if row and not row[0].startswith("#")), (0, []))


def _headers(step: Step, settings: Dataset, contract: Contract, file: File) -> dict[str, str]:
    """Each of our columns' header; none unless all of them are there, and in our units."""
    names = _header_row(file)[1]
    if len(set(names)) < len(names):
        return {}
    table = Table(file.path, pd.DataFrame(columns=names, dtype="str"))
    try:
        found = Sources(step, settings, contract, table).columns
    except InputError:
        return {}
    for column in contract.only(*found):
        first, *others = found[column.name]
        unit = first.unit or split(first.text)[1]  # or a remark, which may name a datum
        if others or (unit and units.factor(unit, column.unit) != 1):
            return {}
    return {name: found[name][0].text for name in sorted(found)}


def _batches(
    step: Step, contract: Contract, file: File, headers: dict[str, str], coded: Collection[str]
) -> Iterator[pa.RecordBatch]:
    types = {headers[column.name]: _TYPES[column.type] for column in contract.only(*headers)}
    header_row, count = _header_row(file)[0], 0
    try:
        for batch in _parsed(file, header_row, types):
            columns = {}
            for name, header in headers.items():
                values = batch[header].cast(types[header])
                if types[header] == pa.string():
                    values = pc.utf8_trim_whitespace(values)
                elif types[header] == pa.float64():
                    values = pc.if_else(pc.is_nan(values), None, pc.add(values, 0.0))  # no −0
                columns[name] = values.dictionary_encode() if name in coded else values
            filled = reduce(pc.or_, map(pc.is_valid, columns.values()))
            first = header_row + count + 1
            columns["_row"] = pa.array(np.arange(first, first + len(batch), dtype=np.int32))
            columns["_file"] = pa.DictionaryArray.from_arrays(
                np.zeros(len(batch), np.int16), [file.path]
            )
            count += len(batch)
            yield pa.RecordBatch.from_pydict(columns).filter(filled)
    except (pa.ArrowException, OSError) as error:
        raise file.error(
            f"it can't be read ({error}). A large table must have a cell for each header, plain "
            "numbers, and text in UTF-8 unless 'encoding' is set."
        ) from error
    step.note("info", "file_read", f"{file.path}: {how_many(count, 'row')}.", count)


def _parsed(file: File, header_row: int, types: dict[str, pa.DataType]) -> Iterator[pa.RecordBatch]:
    if file.suffix == ".parquet":
        yield from open_parquet(file).iter_batches(2**18, columns=list(types))
        return
    # In one thread, an error names its row.
    yield from pyarrow.csv.open_csv(
        pa.BufferReader(file.data),
        pyarrow.csv.ReadOptions(skip_rows=header_row - 1, block_size=2**23, use_threads=False),
        pyarrow.csv.ParseOptions(
            ignore_empty_lines=False,  # they count in the rows' numbers
            invalid_row_handler=lambda row: "error" if row.text.strip() else "skip",
        ),
        pyarrow.csv.ConvertOptions(
            column_types=types,
            include_columns=list(types),
            null_values=[""],
            strings_can_be_null=True,
        ),
    )


def _extreme_rows(rows: pd.DataFrame) -> list[int]:
    """Each column's first gap and its extremes, which break a bound if any row does."""
    found = set()
    for _, values in rows.items():
        missing = values.isna()
        found.add(missing.argmax())
        if values.dtype == "category":
            values = values.cat.reorder_categories(
                values.cat.categories.sort_values(), ordered=True
            )
            values = values.cat.codes.mask(missing) if missing.any() else values.cat.codes
        if not missing.all():
            found |= {values.argmin(), values.argmax()}
    return sorted(found)
