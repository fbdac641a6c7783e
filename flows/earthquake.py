"""One real earthquake's folder: its study, its run and its reports.

The folder itself says what has been reported, so no other state need survive for that to be known.
"""

import shutil
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from ..engine.fingerprint import digest
from ..engine.hooks import Listener
from ..engine.paths import AS_MADE, REPORTED, warehouse_of
from ..engine.refresh import refreshing
from ..engine.results import opened
from ..engine.study_file import read_study_file
from ..problems import InputError
from ..readers.bulletins import Bulletin, standing
from ..report.page import report_name, write_report
from ..tasks.aftermath.event_study import BULLETINS
from ..tasks.aftermath.nearness import Felt
from ..warehouse import history
from ..writing import write_whole
from .inbox import bulletins_in, shakemap_of
from .readiness import Readiness, as_text

_HEADER = "# Made from {study}. Once you edit it, later bulletins change only its name.\n"
# The USGS issues an event anew for each report from the public, which changes none of these.
_WHAT_IS_SAID = (
    *("action", "serial", "occurred_at", "lon", "lat", "depth_km", "magnitude", "stations"),
    "products",
)


class Earthquake:
    """As the bulletins in `inbox`, and those that its folder already has, now tell of it."""

    def __init__(self, inbox: Path, ready: Readiness) -> None:
        self.folder, self._inbox, self._ready = ready.folder / inbox.name, inbox, ready
        self._storage = warehouse_of(self.folder, None)
        self._bulletins = bulletins_in(inbox, self.folder / BULLETINS)
        self.latest = standing(self._bulletins)
        self.withdrawn = self.latest.action == "cancelled"
        # A cancellation has none of its particulars.
        self.described = standing([b for b in self._bulletins if b.occurred_at] or self._bulletins)
        self.title = ready.events.title(self.described, ready.study.header.time_zone)
        self.said, self.reported = self._said(self.latest), self._reported()

    @cached_property
    def felt(self) -> Felt:
        return self._ready.nearness.felt(self.described if self.withdrawn else self.latest)

    def run(self, workers: int | None) -> list[Path]:
        """Its reports. It counts as reported only after `mark_reported`."""
        folder, shakemap = self.folder, self._shakemap(self.latest)
        write_whole(folder / REPORTED, self.reported.encode())
        for draft in list(folder.glob("**/.draft-*")):  # of a run that was killed
            shutil.rmtree(draft, ignore_errors=True)
        for bulletin in self._bulletins:
            write_whole(folder / BULLETINS / bulletin.file.name, bulletin.file.data)
        for file in (self._inbox / shakemap).glob("[!.]*") if shakemap else ():
            write_whole(folder / str(shakemap) / file.name, file.read_bytes())
        self._write_study(self._ready.events.of(self.latest, shakemap, self.title))
        self._ready.lend(self._storage)
        try:
            with refreshing(folder, None, workers, Listener(), scheduled=True) as job:
                job.perform()
        except Exception:
            with suppress(Exception):  # so that any earlier report says that it is out of date
                self._write_reports()
            raise
        return self._write_reports()

    def mark_reported(self) -> None:
        write_whole(self.folder / REPORTED, self.said.encode())

    def _shakemap(self, bulletin: Bulletin) -> str | None:
        name = shakemap_of(bulletin)
        return name if any((at / name).exists() for at in (self._inbox, self.folder)) else None

    def _said(self, bulletin: Bulletin) -> str:
        said = [str(getattr(bulletin, part)) for part in _WHAT_IS_SAID]
        return digest([*said, bool(self._shakemap(bulletin))])

    def _reported(self) -> str:
        """What its reports say, or nothing. An earlier release's folder has it in its warehouse."""
        if (self.folder / REPORTED).exists():
            return (self.folder / REPORTED).read_text()
        with suppress(InputError), self._storage.reading() as connection:
            files = history.chosen(connection, None).files.values()
            hashes = {row["sha256"] for rows in files for row in rows}
            read = [bulletin for bulletin in self._bulletins if bulletin.file.sha256 in hashes]
            if read:
                return self._said(standing(read))
        return ""

    def _write_study(self, content: dict[str, Any]) -> None:
        path, ours = self.folder / "study.yaml", self.folder / AS_MADE
        data = (_HEADER.format(study=self._ready.study.file.path.name) + as_text(content)).encode()
        # Ours is removed while the two are written, or a kill between them would look like an edit.
        edited = (
            path.exists() and ours.exists() and path.read_bytes() not in (ours.read_bytes(), data)
        )
        if edited and self.withdrawn:
            write_whole(self.folder / "study-before-withdrawal.yaml", path.read_bytes())
        if self.withdrawn or not edited:
            ours.unlink(missing_ok=True)
            write_whole(path, data)
            write_whole(ours, data)
        else:  # but for its name, which has the magnitude and heads the report
            named = read_study_file(ours).content, content
            was, now = (as_text({"name": own["name"]}).encode() for own in named)
            for file in (path, ours) if was != now else ():
                lines = file.read_bytes().replace(b"\r\n", b"\n")
                write_whole(file, lines.replace(was, now, 1))

    def _write_reports(self) -> list[Path]:
        languages = self._ready.feed.languages
        paths = [self.folder / report_name(None, language) for language in languages]
        with opened(self._storage, None) as tables:
            for path, language in zip(paths, languages, strict=True):
                write_report(tables, path, language)
        return paths
