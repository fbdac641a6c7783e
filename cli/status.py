"""quakeline status"""

import json
from dataclasses import asdict
from pathlib import Path

from ..engine.paths import study_path, warehouse_of
from ..engine.study_file import read_study_file
from ..flows.outbox import Outbox
from ..flows.status import Status, status_of
from ..problems import InputError, counted
from .tables import print_table


def status(study: Path, warehouse: Path | None, form: str) -> bool:
    """Whether all is well."""
    if not (path := study_path(study)).is_file():
        raise InputError(*read_study_file(path).problems)
    found = status_of(Outbox(path, warehouse_of(study, warehouse), print))
    if form == "json":
        print(json.dumps(asdict(found), ensure_ascii=False, indent=2))
    else:
        _print(found)
    return found.well


def _print(found: Status) -> None:
    print(f"{found.study}: {'all is well' if found.well else 'needs attention'}.")
    for trouble in found.troubles:
        print(f"  {trouble.text}".replace("\n", "\n    "))
    since = f", since {found.running_since}" * bool(found.running_since)
    print(f"\nRunning: {found.running or 'nothing'}{since}")
    print(f"Last poll: {found.last_poll or 'never'}")
    last = found.last_refresh
    run = f"run {last['run']}, " if last and last["run"] else ""
    print("Last refresh:", f"{last['at']} ({run}{last['status']})" if last else "never")
    print(f"Queue: {counted(len(found.queue), 'earthquake')}")
    print(f"Undelivered: {counted(len(found.undelivered), 'message')}")
    if found.queue:
        print()
        rows = [
            [
                one["title"] or one["earthquake"],
                "" if one["intensity"] is None else f"{one['intensity']:.1f}",
                "update" if one["reported"] else "new",
                one["state"],
                one["since"],
            ]
            for one in found.queue
        ]
        header = ["Earthquake", "Intensity", "Report", "State", "Since"]
        print_table(header, rows, [False, True, False, False, False])
    if found.undelivered:
        print()
        rows = [[one["to"], one["since"], one["subject"]] for one in found.undelivered]
        print_table(["To", "Since", "Message"], rows, [False] * 3)
