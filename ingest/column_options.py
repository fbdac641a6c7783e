"""The options that fit a file's table to ours: where, columns, constants, values and scale."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from ..data_contracts.contract import Column, Contract
from ..data_contracts.names import Lookup, Naming
from ..labels import Label, how_many, joined_by, list_of
from ..problems import Problem, raise_if_any, suggest, suggest_or_list
from ..readers import cells
from ..readers.layout import Table
from ..steps.datasets import Dataset, Excluded, factors
from ..steps.joins import Known
from ..steps.step import Step
from .cell_units import check_formats
from .cell_values import CellValues
from .headers import Sources, named, readable

TABLE_OPTIONS = (
    "columns",
    "constants",
    "defaults",
    "values",
    "where",
    "on_bad_rows",
    "units",
    "scale",
    "decimal",
    "sheet",
    "layer",
)


def refuse_settings(settings: Dataset, step: Step, names: Sequence[str], use: str) -> None:
    """Refuse settings that would have no effect on this dataset."""
    given = [n for n in names if getattr(settings, n) != type(settings).model_fields[n].default]
    raise_if_any([step.problem((name,), f"this setting applies to {use}.") for name in given])


def check_options(step: Step, settings: Dataset, contract: Contract) -> list[Problem]:
    column_names = [column.name for column in readable(contract)]
    problems = [
        step.problem(
            (option, name),
            f"this kind has no column '{name}'.{suggest_or_list(name, column_names)}",
        )
        for option in ("columns", "constants", "defaults", "values", "units")
        for name in getattr(settings, option)
        if name not in column_names
    ]
    return problems + [
        step.problem(("constants", name), f"it is under '{option}' too.")
        for option in ("columns", "defaults")
        for name in sorted(settings.constants)
        if getattr(settings, option).get(name)
    ]


def apply_options(
    step: Step, settings: Dataset, contract: Contract, table: Table
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows wanted under our column names, both as text and as values."""
    sources, rows = Sources(step, settings, contract, table), table.cells
    if sources.filters:
        kept = pd.Series(True, rows.index)
        for header, wanted in sources.filters.items():
            feeds = [
                n for n, headers in sources.columns.items() if header in (h.text for h in headers)
            ]
            selected = _chosen(step, contract, feeds, table.path, rows[header], _listed(wanted))
            selected ^= isinstance(wanted, Excluded)
            if table.separator and (blank := (kept & ~selected & rows[header].isna()).sum()):
                said = Label(
                    "blank_filtered",
                    "{path}: 'where' leaves out {count} whose '{header}' is empty, as a merged "
                    "cell's may be.",
                    path=table.path,
                    count=how_many(blank, "row"),
                    header=header,
                )
                step.note("warning", "blank_filtered", said, blank, caveat="left_out")
            kept &= selected
        kept |= rows.index.isin(table.malformed)  # their cells can't be trusted to filter on
        message = f"{table.path}: 'where' leaves out {how_many((~kept).sum(), table.noun)}."
        step.note("info", "rows_filtered", message, (~kept).sum())
        rows = rows[kept]
    if table.formats:
        labels = check_formats(step, settings, contract, table, sources.columns, rows.index)
        table = replace(table, stated_units=(*table.stated_units, *labels))
    written, values = pd.DataFrame(index=rows.index), pd.DataFrame(index=rows.index)
    reader, mapping = CellValues(step, settings, contract, table), []
    measure = next((column.name for column in contract.columns if column.sets_unit), None)
    for column in sorted(readable(contract), key=lambda column: not column.sets_unit):
        name, headers = column.name, sources.columns.get(column.name, [])
        if name in settings.constants:
            own = sources.text(name, rows).dropna() if headers else pd.Series([], dtype="str")
            if count := (own != settings.constants[name]).sum():
                said = Label(
                    "column_overwritten",
                    "{path}: the constant '{constant}' overwrites {count} of its column "
                    "'{header}'. 'defaults' would fill only the empty ones.",
                    path=table.path,
                    constant=settings.constants[name],
                    count=how_many(count, "cell"),
                    header=headers[0].text,
                )
                step.note("warning", "column_replaced", said, count)
            text, headers = pd.Series(settings.constants[name], rows.index, dtype="str"), []
        elif headers:
            text = sources.text(name, rows)
            quoted_headers = " or ".join(f"'{source_header.text}'" for source_header in headers)
            mapping.append(
                name if quoted_headers == f"'{name}'" else f"{name} from {quoted_headers}"
            )
        elif name in settings.defaults:
            text = pd.Series(None, rows.index, dtype="str")
        else:
            continue
        if (own_name := f"{name}_as_written") in contract.names:
            values[own_name] = text
        read = partial(reader.read, column, measure=values.get(measure))
        mapped_text, mapped = text.copy(deep=False), pd.Series(False, rows.index)
        for before, after in settings.values.get(name, {}).items():
            mapped_text[chosen := _among(text, [before])] = after or None
            mapped |= chosen
        if name in settings.defaults and (empty := _is_empty(column, mapped_text)).any():
            mapped_text[empty], mapped = settings.defaults[name], mapped | empty
            said = Label(
                "blanks_filled",
                "{path}: {column} is taken as '{value}' in {count} with none.",
                path=table.path,
                column=name,
                value=settings.defaults[name],
                count=how_many(empty.sum(), "row"),
            )
            step.note("assumption", "blanks_filled", said, empty.sum())
        parsed = read(text.mask(mapped) if mapped.any() else text, headers[0] if headers else None)
        written[name] = mapped_text
        values[name] = (
            parsed.mask(mapped, read(mapped_text.where(mapped), None)) if mapped.any() else parsed
        )
    if mapping:
        step.note("info", "columns_mapped", f"{table.path}: columns read: {list_of(mapping, 40)}.")
    if "geometry" in rows and "geometry" in contract.names:
        written["geometry"] = values["geometry"] = rows["geometry"]
    return written, values.assign(**reader.beside)


def unmatched_filters(
    step: Step, settings: Dataset, contract: Contract, tables: Sequence[Table]
) -> list[Problem]:
    """A `where` value that no row has is a warning; if none of a column's is there, an error."""
    problems = []
    for name, given in settings.where.items():
        wanted = _listed(given)
        columns = [t.cells[h] for t in tables for h in named(list(t.cells), name)]
        if not columns:
            continue
        present = pd.concat(columns).drop_duplicates()
        known = Lookup(_values_of(contract), present.dropna())
        absent = [v for v in wanted if not (_among(present, [v]).any() or known.matches(v))]
        for value in absent:
            hint = suggest(value, present.dropna()[:10_000]) or Label(
                "there_are", " There are {values}.", values=list_of(present.dropna())
            )
            message = Label(
                "filter_unmatched",
                "no row of {paths} has {column} '{value}'.{hint}",
                paths=list_of((t.path for t in tables), 2),
                column=name,
                value=value,
                hint=hint,
            )
            if isinstance(given, Excluded):
                step.note("warning", "filter_unmatched", message)
            elif absent == wanted:
                problems.append(step.problem(("where", name), str(message)))
            else:
                step.note("warning", "filter_unmatched", message, caveat="left_out")
    return problems


def _is_empty(column: Column, text: pd.Series) -> pd.Series:
    """A word such as なし may be a name, but is no number or time."""
    return text.isna() | text.isin(cells.DASHES) if column.type == "text" else cells.is_blank(text)


def _listed(given: list[str] | Excluded) -> list[str]:
    return given.values if isinstance(given, Excluded) else given


def _chosen(
    step: Step,
    contract: Contract,
    feeds: list[str],
    path: str,
    written: pd.Series,
    wanted: Sequence[str],
) -> pd.Series:
    """Mark the rows that `where` keeps by one header, which supplies the columns in `feeds`."""
    column = next((candidate for candidate in contract.only(*feeds) if candidate.naming), None)
    naming, present = _values_of(contract), written.dropna().drop_duplicates()
    absent = [value for value in wanted if not _among(present, [value]).any()]
    found = Known(step, naming, present, path).each(absent, ("where", str(written.name)))
    kept = _among(present, [*wanted, *found])
    alike = present[~kept & present.map(naming.meaning).isin(set(map(naming.meaning, wanted)))]
    # Spellings that would be joined in reading are kept together.
    joined = column is not None and not column.refers and contract.key != (column.name,)
    if len(alike) and not joined:
        message = Label(
            "names_left_out",
            "{path}: 'where' leaves out {names}, spelt otherwise.",
            path=path,
            names=list_of(sorted(alike)),
        )
        step.note("warning", "names_left_out", message, len(alike))
    return _among(written, [*wanted, *found, *(alike if joined else ())])


def _values_of(contract: Contract) -> Naming:
    """Return a naming for any column's values, with the synonyms of all the contract's columns."""
    namings = [column.naming for column in contract.columns if column.naming]
    return Naming("value", tuple(words for naming in namings for words in naming.same))


def _among(written: pd.Series, wanted: Sequence[str]) -> pd.Series:
    """Text must match exactly, but for the width of letters, and that a spreadsheet's 1.0 is 1."""

    def plain(word: str) -> str:
        word = word.lower() if word.lower() in ("true", "false") else word
        return re.sub(r"^(-?\d+)[.,]0+$", r"\1", unicodedata.normalize("NFKC", word))

    narrow = {plain(word) for word in wanted}
    alike = [word for word in written.dropna().unique() if plain(word) in narrow]
    return written.fillna("").isin([*wanted, *alike])


def scale_problems(step: Step, settings: Dataset, contract: Contract) -> Iterator[Problem]:
    amounts = [c.name for c in readable(contract) if c.type == "number" and not c.axis]
    texts = [column.name for column in readable(contract) if column.type == "text"]
    for name, scale in settings.scale.items():
        if name not in amounts:
            hint = suggest_or_list(name, amounts)
            yield step.problem(("scale", name), f"this kind has no amount '{name}'.{hint}")
        for column in {c for factor in factors(scale) for c in factor.where} - set(texts):
            hint = suggest_or_list(column, texts)
            yield step.problem(("scale", name), f"this kind has no text '{column}'.{hint}")


def scale_given(settings: Dataset, frame: pd.DataFrame) -> None:
    """Scale the file's own values, before the kind derives anything from them."""
    for name in settings.scale:
        frame[f"_scaled_{name}"] = frame[name].notna()
        frame[name] = frame[name] * _by_row(settings, frame, name)


def scale_derived(step: Step, settings: Dataset, frame: pd.DataFrame) -> None:
    """Scale the values that the kind has filled in, and refuse a factor that met no value."""
    problems = []
    for name, scale in settings.scale.items():
        done = frame.pop(f"_scaled_{name}").astype(bool)
        frame[name] = frame[name].where(done, frame[name] * _by_row(settings, frame, name))
        for factor in factors(scale):
            count = int((_rows_where(frame, factor.where) & frame[name].notna()).sum())
            which = _which(factor.where)
            if not count:
                there = (f" Its {c}: {list_of(frame[c].dropna().unique())}." for c in factor.where)
                message = f"no row has a {name} to scale{which}.{''.join(there)}"
                problems.append(step.problem(("scale", name), message))
            note_scaled(step, name, factor.factor, factor.where, count)
    raise_if_any(problems)


def _which(where: Mapping[str, Sequence[str]]) -> Label:
    return joined_by(
        "",
        (
            Label("where_is", ", where {column} is {values}", column=column, values=list_of(values))
            for column, values in where.items()
        ),
    )


def note_scaled(
    step: Step,
    name: str,
    factor: float,
    where: Mapping[str, Sequence[str]] | None = None,
    count: int | None = None,
) -> None:
    rows = "" if count is None else Label("in_rows", " in {count}", count=how_many(count, "row"))
    message = Label(
        "scaled",
        "'scale' multiplies {column} by {factor:g}{rows}{which}.",
        column=name,
        factor=factor,
        rows=rows,
        which=_which(where or {}),
    )
    step.note("assumption", "scaled", message, factor, caveat="assumed")


def _by_row(settings: Dataset, frame: pd.DataFrame, name: str) -> pd.Series:
    product = pd.Series(1.0, frame.index)
    for factor in factors(settings.scale[name]):
        product[_rows_where(frame, factor.where)] *= factor.factor
    return product


def _rows_where(frame: pd.DataFrame, where: dict[str, list[str]]) -> pd.Series:
    chosen = pd.Series(True, frame.index)
    for column, values in where.items():
        chosen &= frame[column].isin(values)
    return chosen
