"""The option `scale`: a factor on one of our columns."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from ..data_contracts.contract import Contract
from ..problems import Problem, listing, raise_if_any, suggest_or_list
from ..steps.datasets import Dataset, factors
from ..steps.labels import Label, how_many, joined_by, list_of
from ..steps.step import Step
from .column_sources import readable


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
    """Before a kind derives anything from the file's values."""
    for name in settings.scale:
        frame[f"_scaled_{name}"] = frame[name].notna()
        frame[name] = frame[name] * _by_row(settings, frame, name)


def scale_derived(step: Step, settings: Dataset, frame: pd.DataFrame) -> None:
    """The values that the kind has filled in. A factor that met no value is a mistake."""
    problems = []
    for name, scale in settings.scale.items():
        done = frame.pop(f"_scaled_{name}").astype(bool)
        frame[name] = frame[name].where(done, frame[name] * _by_row(settings, frame, name))
        for factor in factors(scale):
            count = int((_chosen(frame, factor.where) & frame[name].notna()).sum())
            which = _which(factor.where)
            if not count:
                there = (f" Its {c}: {listing(frame[c].dropna().unique())}." for c in factor.where)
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
        product[_chosen(frame, factor.where)] *= factor.factor
    return product


def _chosen(frame: pd.DataFrame, where: dict[str, list[str]]) -> pd.Series:
    chosen = pd.Series(True, frame.index)
    for column, values in where.items():
        chosen &= frame[column].isin(values)
    return chosen
