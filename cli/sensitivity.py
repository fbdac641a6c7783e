"""The command `sensitivity` varies each uncertain input, and prints what moves most."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from ..engine.past_runs import opened, published_run
from ..engine.paths import study_path, warehouse_of
from ..engine.sensitivity import chosen_inputs, vary
from ..engine.study_file import read_study_file
from ..figures import percent, rounded
from ..flows.launch import launch
from ..labels import list_of
from ..report.page import report_name, write_report
from ..warehouse.history import Recorded
from ..warehouse.what_if import Sensitivity, Tornado
from .display import print_choices, progress_bars, warn
from .tables import print_table


def sensitivity(
    study: Path,
    warehouse: Path | None,
    run_id: int | None,
    only: Sequence[str],
    amounts: Sequence[str],
    workers: int | None,
    language: str,
) -> None:
    storage, inputs = warehouse_of(study, warehouse), chosen_inputs(only, amounts)
    with progress_bars() as listener:
        with published_run(storage) as shown:
            text = shown and shown.summary["study_text"]
        if run_id is None and text is None:
            launch(study, warehouse, workers, None, False, listener)
        elif run_id is None and text != read_study_file(study_path(study)).text:
            listener.warn("The study has been edited since it was published. That run is varied.")
        varied = vary(storage, run_id, inputs, workers, listener)
    path = storage.path.with_name(report_name(run_id, language))
    with opened(storage, varied) as tables:
        _print(tables.run, Sensitivity(tables.run), [one.name for one in inputs])
        write_report(tables, path, language)
    print(f"\nThe tornado charts are in {path}")


def _print(run: Recorded, found: Sensitivity, asked: list[str]) -> None:
    for case in found.cases.values():
        if case["error"]:
            warn(f"{case['input']} {case['amount']}: {case['error']}")
    varied = {
        name: f"{name} ({', '.join(case['amount'] for case in cases)})"
        for name, cases in groupby(found.cases.values(), lambda case: case["input"])
    }
    print(f"Run {run.run_id}, with each input varied alone: {list_of(varied.values(), 30)}.")
    if absent := [name for name in asked if name not in varied]:
        print(f"Not in this study: {list_of(absent, 30)}.")
    moving = (tornado for tornado in found.tornadoes if tornado.widest_first)
    for name, tornadoes in groupby(moving, lambda tornado: tornado.figure["name"]):
        print(f"\n{name} ({run.steps[name]['kind']})\n")
        header = ["", "", "Base", "Least", "Greatest", "Moved most by"]
        rows = [_row(run, tornado) for tornado in tornadoes]
        print_table(header, rows, [False, False, True, True, True, False])
    print_choices(found.choices, "case")


def _row(run: Recorded, tornado: Tornado) -> list[str]:
    figure, base = tornado.figure, tornado.figure["base"]
    most = (
        f"{name} ({' to '.join(percent(base, end) for end in tornado.span(name))})"
        if base
        else name
        for name in tornado.widest_first[:2]
    )
    values = map(rounded, (base, *tornado.span()))
    return [figure["subject"], run.title(figure), *values, ", ".join(most)]
