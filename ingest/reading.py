"""Read a dataset's files as tables."""

from collections import defaultdict
from collections.abc import Callable, Hashable

from ..labels import Label, list_of
from ..problems import InputError, Problem, raise_if_any
from ..readers.archives import unpack
from ..readers.files import File
from ..readers.layer import LAYER_SUFFIXES, read_layer
from ..readers.layout import Known, Table
from ..readers.table import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, has_geometry, has_records, read_table
from ..steps.datasets import Dataset, LayerDataset
from ..steps.step import Step
from .column_options import refuse_settings
from .headers import flat, readable, split, vocabulary
from .layers import check_alike, named_files, without_copies, without_other_things


def read_files(
    step: Step,
    settings: Dataset,
    special: Callable[[File], list[Table] | None] = lambda file: None,
    tables_too: bool = False,
    also: tuple[str, ...] = (),
    wanted: Callable[[Table], bool] = lambda table: True,
    apart: Callable[[Table], Hashable] = lambda table: None,
) -> list[Table]:
    """Read every table or layer among the step's files.

    `special` knows formats of the kind's own, and `also` has any suffixes that only they have.
    If any table is `wanted`, the rest are passed over. Tables that differ in `apart` are meant
    to overlap, and are never taken for copies.
    """
    files = unpack(step.files)
    suffixes = (*TABLE_SUFFIXES, *also)
    if isinstance(settings, LayerDataset):
        suffixes = tuple(dict.fromkeys((*LAYER_SUFFIXES, *TABLE_SUFFIXES * tables_too, *also)))
    chosen = [file for file in files if file.suffix in suffixes]
    if not chosen and not isinstance(settings, LayerDataset):  # beside a table, JSON is metadata
        chosen = [file for file in files if file.suffix == ".json"]
    # A lone layer needs no choosing, and a GeoPackage answers for its own.
    layer, lone = settings.layer, len(chosen) == 1 and isinstance(settings, LayerDataset)
    if layer and chosen and not lone:
        chosen = named_files(step, chosen, layer)
    # A publisher often gives the same data in several forms, so only the first found is read.
    # Beside any of them, a .txt is a read-me and an .xml is metadata.
    later = (*WORKBOOK_SUFFIXES, *also, *[".parquet"] * (not isinstance(settings, LayerDataset)))
    for passed_over in ((".txt", ".xml", *later), (".txt", ".xml"), ()):
        if first := [file for file in chosen if file.suffix not in passed_over]:
            chosen = first
            break
    if not chosen:
        old = " Save a .xls as .xlsx." * any(file.suffix == ".xls" for file in files)
        message = f"this kind of dataset is read from files that end in {', '.join(suffixes)}.{old}"
        raise InputError(Problem(list_of((file.path for file in files), 3), "", message))
    paths, stems = {f.path for f in chosen}, {_stem(f) for f in chosen if f.suffix == ".shp"}
    if others := [f.path for f in files if f.path not in paths and _stem(f) not in stems]:
        said = Label("files_not_read", "Not read: {paths}.", paths=list_of(others))
        step.note("warning", "files_not_read", said, len(others), caveat="left_out")
    if not any(file.suffix in WORKBOOK_SUFFIXES for file in chosen):
        refuse_settings(settings, step, ("sheet",), "a workbook")

    tables, problems = [], []
    for file in chosen:
        try:
            if special_tables := special(file):
                tables += special_tables
            elif isinstance(settings, LayerDataset) and _is_layer(file, settings, tables_too):
                tables.append(
                    read_layer(file, files, settings.layer, settings.crs, settings.encoding)
                )
            else:
                tables.append(plain_table(step, settings, file))
        except InputError as error:
            problems += error.problems
    raise_if_any(problems)
    if any(map(wanted, tables)) and (others := [t.path for t in tables if not wanted(t)]):
        step.note("info", "others_passed_over", f"Not read, being other things: {list_of(others)}.")
        tables = list(filter(wanted, tables))
    known, join_all = known_headers(step, settings), "*" in (layer or "")
    groups, kept = defaultdict(list), []
    for table in tables:
        groups[apart(table)].append(table)
    for group in groups.values():
        alike = group if join_all else without_other_things(step, group, known, not tables_too)
        alike = without_copies(step, alike, known, join_all)
        if not join_all:
            check_alike(step, alike, known)
        kept += alike
    return kept


def plain_table(step: Step, settings: Dataset, file: File) -> Table:
    return read_table(file, settings.encoding, settings.sheet, known_headers(step, settings))


def known_headers(step: Step, settings: Dataset) -> Known:
    words = vocabulary(column for contract in step.contracts for column in readable(contract))
    words |= set(map(flat, filter(None, (*settings.columns.values(), *settings.where))))
    return lambda cell: len(cell) < 200 and not words.isdisjoint((flat(cell), split(cell)[0]))


def _stem(file: File) -> str:
    return file.path.rpartition(".")[0].lower()


def _is_layer(file: File, settings: Dataset, tables_too: bool) -> bool:
    if file.suffix == ".parquet" and tables_too:
        return has_geometry(file)
    return file.suffix in LAYER_SUFFIXES and not (
        tables_too and has_records(file, settings.encoding)
    )
