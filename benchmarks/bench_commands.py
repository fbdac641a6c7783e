"""Whole commands, as a user runs them, on the acceptance study tokyo-lines."""

import tempfile
from pathlib import Path
from statistics import median

from measure import SHARED, command, report

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        study, title = SHARED / "studies/tokyo-lines", "tokyo-lines"
        if not study.is_dir():
            study, title = Path(scratch, "regional"), "regional (../shared is absent)"
            command("init", "regional", study)
        where = study, "--warehouse", Path(scratch, "warehouse.duckdb")
        seconds, peak = command("run", *where)
        report(f"{title}, nothing to reuse", f"{seconds:.0f} s, {peak:.2f} GB", "120 s, 2 GB")
        for work, words, target in (
            ("A run in which nothing changed", ("run", *where), "2 s"),
            ("quakeline --help", ("--help",), "1 s"),
            ("quakeline sql", ("sql", *where, "from results.line_risk"), "1 s"),
        ):
            report(work, f"{median(command(*words)[0] for _ in range(5)):.2f} s", target)
