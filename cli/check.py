"""quakeline check"""

import tempfile
from pathlib import Path

from ..data_contracts import audit
from ..engine.gather import Gatherer
from ..engine.loading import load_study
from ..engine.paths import study_path
from ..engine.run import Run
from ..engine.store import Store
from ..flows.outbox import unset_variables
from ..problems import counted, raise_if_any
from ..steps.parquet import read_table
from .display import print_warnings, progress_bars


def check(study: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        with progress_bars() as listener:
            run = Run(load_study(study_path(study)), Store(Path(scratch)), listener=listener)
            run.plan(Gatherer(listener))
            run.complete(checking=True)
        for name, outcome in run.outcomes.items():
            if outcome.status == "done":
                folder = run.store.folder(str(outcome.output_id))
                table = read_table(folder, audit.NOTES)
                notes = [] if table is None else table.assign(name=name).to_dict("records")
                notes += [{**note, "name": name} for note in run.steps[name].notes]
                print(f"{name} ({run.steps[name].entry.kind.name})")
                for note in notes:
                    if note["level"] != "warning":
                        print(f"  {note['message']}")
                if (bad := read_table(folder, audit.BAD_ROWS)) is not None:
                    for row in bad.head(30).itertuples():
                        print(f"  Set aside: {row.path}, row {row.row}: {row.reason}")
                print_warnings(notes)
    for message in unset_variables(run.study.header):
        listener.warn(message)
    raise_if_any(run.problems)
    print(f"No problems found in {counted(len(run.steps), 'step')}.")
