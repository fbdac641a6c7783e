"""The study's variants, and the sensitivity of its figures to uncertain inputs."""

import json
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

import pandas as pd

from ...data_contracts import audit
from ...figures import percent
from ...warehouse.account import Record
from ...warehouse.history import Recorded
from ...warehouse.what_if import Choice, Sensitivity, Tornado, Work, variant_choices
from ..blocks import Answer, Block, Chart, Folded, Key, Remark, Table, tabulate, with_unit
from ..charts import SIDE_COLOURS, Bar, tornado
from ..headlines import (
    amount_of,
    difference,
    in_unit,
    prominence,
    subject_and_figure,
    title_of,
    traced,
)
from ..queries import of_audit
from ..words import Style, Words, significant
from .changes import figure_columns

_MOST_TOLD, _MOST_NAMED, _SHOWN_A_STEP = 4, 5, 2


def variants(run: Recorded, t: Words) -> Iterator[Block]:
    rows = run.rows(audit.VARIANT_FIGURES, "rowid")
    moved = [row for row in rows if row["base"] != row["value"]]
    for at, variant in enumerate(run.rows(audit.VARIANTS, "rowid")):
        own = [row for row in moved if row["variant"] == variant["variant"]]
        if at < _MOST_TOLD and variant["changes"] != "{}":
            yield Answer(_in_variant(t, variant["variant"], leading(own)))
        if own:
            yield _variant_table(t, variant, own)
    if tree := [r for r in run.rows(audit.LOGIC_TREE, "rowid") if r["least"] != r["greatest"]]:
        yield from _logic_tree(run, t, tree)
    yield from _choices(t, variant_choices(run), str)


def leading(rows: list[Record]) -> Record | None:
    """Return the first figure of an analysis's total, or else the first of all."""
    both = [row for row in rows if row.get("difference", 0) is not None]
    return min(both, key=prominence, default=None)


def _in_variant(t: Words, name: str, row: Record | None) -> str:
    if row is None:
        return t("In the variant “{name}”, no headline figure moves.", name=name)
    moved = difference(t, row["difference"], row["difference_se"], row["unit"])
    return t(
        "In the variant “{name}”, {figure} is {value}: a difference of {difference}, or {change}.",
        name=name,
        figure=title_of(t, row),
        value=amount_of(t, audit.VARIANT_FIGURES, row),
        difference=traced(t, moved, audit.VARIANT_FIGURES, row, "difference"),
        change=t.term(percent(row["base"], row["value"])),
    )


def _variant_table(t: Words, variant: Record, rows: list[Record]) -> Table:
    cells = [
        {"name": row["name"], **subject_and_figure(t, row)}
        | {key: in_unit(t, row[key], row["unit"]) for key in ("base", "value")}
        | {
            "difference": difference(t, row["difference"], row["difference_se"], row["unit"])
            + " *" * (not row["paired"]),
            "change": percent(row["base"], row["value"]),
        }
        for row in rows
    ]
    changes = (
        f"{key} = {_written(value)}" for key, value in json.loads(variant["changes"]).items()
    )
    caption = [variant["description"], t.listing(changes)]
    if not all(row["paired"] for row in rows):
        caption.append(t("* This error ignores that the draws are the same, and is overstated."))
    return tabulate(
        t,
        t("The variant “{name}”", name=variant["variant"]),
        pd.DataFrame(cells),
        figure_columns(t)
        | {"base": t("Base"), "value": t("In the variant"), "difference": t("Difference")}
        | {"change": (t("Change"), "term")},
        " — ".join(filter(None, caption)),
        folded=len(rows) > 20,
        query=of_audit(audit.VARIANT_FIGURES, variant["run_id"], variant=variant["variant"]),
    )


def _written(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace('"', "")


def _logic_tree(run: Recorded, t: Words, rows: list[Record]) -> Iterator[Block]:
    amounts = "base", "mean", "least", "greatest"
    first = leading(rows) or rows[0]
    yield Answer(
        t(
            "Over the logic tree, {figure} has a weighted mean of {mean}, and runs from {least} to "
            "{greatest}.",
            figure=title_of(t, first),
            **{key: amount_of(t, audit.LOGIC_TREE, first, key) for key in amounts[1:]},
        )
    )
    cells = [
        {"name": row["name"], **subject_and_figure(t, row)}
        | {key: in_unit(t, row[key], row["unit"]) for key in amounts}
        for row in rows
    ]
    headers = t("Base"), t("Weighted mean"), t("Least"), t("Greatest")
    weights = run.rows(audit.VARIANTS, "rowid")
    yield tabulate(
        t,
        t("Logic tree"),
        pd.DataFrame(cells),
        figure_columns(t) | dict(zip(amounts, headers, strict=True)),
        t(
            "Weights: {weights}. The mean of a value at risk is not that of the branches pooled.",
            weights=t.listing(f"{v['variant']} {v['weight']:g}" for v in weights if v["weight"]),
        ),
        query=of_audit(audit.LOGIC_TREE, run.run_id),
    )


def sensitivity(found: Sensitivity, t: Words) -> Iterator[Block]:
    def case_name(case: str) -> str:
        name, side = case.split()
        return with_unit(t, t.term(f"input_{name}"), t.term(found.cases[name, side]["amount"]))

    if not found.cases:
        return
    yield Remark(t("Each input is varied alone, by a stated amount, on the same draws."))
    if failed := [case_name(" ".join(key)) for key, case in found.cases.items() if case["error"]]:
        yield Answer(t("These cases could not all be computed: {cases}.", cases=t.listing(failed)))
    yield from _choices(t, found.choices, case_name)
    moving = [one for one in found.tornadoes if one.widest_first]
    for name, group in groupby(moving, lambda one: one.figure["name"]):
        ordered = sorted(group, key=lambda one: prominence(one.figure))
        charts = [_tornado(t, one) for one in ordered]
        yield from charts[:_SHOWN_A_STEP]
        if rest := charts[_SHOWN_A_STEP:]:
            yield Folded(t("The other figures of {step}", step=name), rest)


def how_sure(found: Sensitivity, name: str, t: Words) -> str:
    """Say how far the inputs that were varied move one analysis's figures."""
    if name not in found.steps:
        return t("Its errors cover sampling alone: sensitivity to the inputs has not been run.")
    own = [one for one in found.tornadoes if one.figure["name"] == name and one.widest_first]
    if not own:
        return t("None of the inputs that were varied moves its figures.")
    first = min(own, key=lambda one: prominence(one.figure))
    least, greatest = (amount_of(t, audit.SENSITIVITY, *end) for end in first.ends())
    varied = {name for name, _ in found.cases}
    return t(
        "With only one input varied ({input}), {figure} runs from {least} to {greatest}."
        if len(varied) == 1
        else "With {count} inputs varied one at a time, {figure} runs from {least} to {greatest}. "
        "What moves it most: {input}.",
        count=len(varied),
        figure=title_of(t, first.figure),
        least=least,
        greatest=greatest,
        input=t.term(f"input_{first.widest_first[0]}"),
    )


def _tornado(t: Words, one: Tornado) -> Chart:
    row, unit = one.figure, one.figure["unit"]
    style: Style = "money" if unit == "money" else "number"
    scale, named = t.unit(style, max(map(abs, one.span())))
    bars, cells = [], []
    for name in one.widest_first:
        sides, title = one.inputs[name], t.term(f"input_{name}")
        amounts = " / ".join(t.term(case["amount"]) for case in sides.values())
        bars.append(Bar(with_unit(t, title, amounts), {s: c["value"] for s, c in sides.items()}))
        cells += [
            {"input": title, "amount": case["amount"], "value": in_unit(t, case["value"], unit)}
            | {"difference": difference(t, case["difference"], case["difference_se"], unit)}
            for case in sides.values()
        ]
    columns = {"input": t("Input"), "amount": (t("Varied by"), "term"), "value": t("Value")}
    named_by = {key: row[key] for key in ("name", "subject", "figure")}
    query = of_audit(audit.SENSITIVITY, row["run_id"], "input, side, base, value", **named_by)
    shown = {side for bar in bars for side in bar.values}
    words = {"low": t("Lower input"), "high": t("Higher input"), "other": t("The other choice")}
    return Chart(
        title_of(t, row),
        tornado(row["base"], bars, lambda value: significant(value / scale)),
        tabulate(
            t, "", pd.DataFrame(cells), columns | {"difference": t("Difference")}, query=query
        ),
        below=named or t.term(unit or ""),
        keys=[
            Key(words[s], c, marker="█", line=False) for s, c in SIDE_COLOURS.items() if s in shown
        ],
    )


def _choices(t: Words, found: list[Choice], case_name: Callable[[str], str]) -> Iterator[Block]:
    cells = [
        {
            "name": choice.name,
            "subject": t.recorded(choice.wording, "subject", choice.subject),
            "works": named_works(t, choice.works),
            "differing": t.listing(map(case_name, choice.differing)) or t("None"),
            "always": named_works(t, choice.always),
        }
        for choice in found
    ]
    for choice in found[:_MOST_TOLD]:
        yield Answer(does_it_hold(t, choice))
    if cells:
        columns = {"name": t("Step"), "subject": "", "works": t("Chosen")}
        columns |= {"differing": t("Cases that change it"), "always": t("Chosen in every case")}
        yield tabulate(t, t("Does the recommendation hold?"), pd.DataFrame(cells), columns)


def does_it_hold(t: Words, choice: Choice) -> str:
    named = with_unit(t, t.recorded(choice.wording, "subject", choice.subject), choice.name)
    if not choice.differing:
        return t("The recommendation for {what} is the same in every case.", what=named)
    return t(
        "The recommendation for {what} changes in {count} of {cases} cases. Chosen in every case: "
        "{works}.",
        what=named,
        count=len(choice.differing),
        cases=len(choice.others),
        works=named_works(t, choice.always, _MOST_NAMED),
    )


def named_works(t: Words, works: Iterable[Work], most: int = 30) -> str:
    return t.works([(t.named(place), work) for place, work in sorted(works)], most) or t("None")
