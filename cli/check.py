"""quakeline check"""

import tempfile
from pathlib import Path

from ..data_contracts import audit
from ..problems import counted, raise_if_any
from ..tasks.gather import Gatherer
from ..tasks.parquet import read_table
from ..tasks.paths import study_path
from ..tasks.run import Run
from ..tasks.store import Store
from ..tasks.study import load_study
from .display import print_warnings, progress_bars


def check(study: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        with progress_bars() as listener:
            run = Run(
                load_study(study_path(study)),
                Gatherer(listener.working),
                Store(Path(scratch)),
                listener=listener,
            )
            run.check(models_too=True)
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
    raise_if_any(run.problems)
    print(f"No problems found in {counted(len(run.steps), 'step')}.")
