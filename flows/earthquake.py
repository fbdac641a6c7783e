"""Prepare a study before any earthquake, and give each real one a folder, a run and reports.

The folder itself says what has been reported, so no other state need survive for that to be known.
"""

import os
import shutil
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from ..engine.fingerprint import digest
from ..engine.gather import Gatherer
from ..engine.hooks import Listener
from ..engine.loading import load_study
from ..engine.past_runs import opened
from ..engine.paths import AS_MADE, REPORTED, earthquakes_folder, state_folder, warehouse_of
from ..engine.refresh import refreshing
from ..engine.run import Run
from ..engine.store import Store, store_of
from ..engine.study import Study
from ..engine.study_file import read_study_file
from ..problems import InputError, raise_if_any
from ..readers.bulletins import Bulletin, standing
from ..report.page import report_name, write_report
from ..steps.datasets import Dataset
from ..tasks.aftermath.event_study import BULLETINS, EventStudy
from ..tasks.aftermath.kinds import Feed
from ..tasks.aftermath.nearness import Felt, Nearness
from ..warehouse import history
from ..warehouse.storage import Storage
from ..writing import write_whole
from .feed import bulletins_in, shakemap_of

# As deep as an earthquake's folder, so that its paths and fingerprints are theirs.
_READY = ".ready"

_HEADER = "# Made from {study}. Once you edit it, later bulletins change only its name.\n"
# The USGS issues an event anew for each report from the public, which changes none of these.
_WHAT_IS_SAID = (
    *("action", "serial", "occurred_at", "lon", "lat", "depth_km", "magnitude", "stations"),
    "products",
)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


# A study's values are all text, which reads better without its quotes.
_Dumper.yaml_implicit_resolvers = {
    first: [pair for pair in pairs if pair[0].endswith((":null", ":merge"))]
    for first, pairs in yaml.SafeDumper.yaml_implicit_resolvers.items()
}
_Dumper.add_multi_representer(str, lambda dumper, text: dumper.represent_str(str.__str__(text)))
for _type in (bool, int, float):
    _Dumper.add_representer(_type, lambda dumper, value: dumper.represent_str(str(value).lower()))


def _as_yaml(study: dict[str, Any]) -> str:
    kept = {key: value for key, value in study.items() if value}
    return yaml.dump(kept, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)


def feed_of(study: Study) -> Feed:
    raise_if_any(study.problems)
    if not (feed := study.header.feed):
        message = "it has no feed, such as: feed: {url: …, stations: …, ground: …}"
        raise InputError(study.file.problem((), message))
    return feed


class PreparedStudy:
    def __init__(self, study: Study, storage: Storage, workers: int | None) -> None:
        feed = feed_of(study)
        self.study, self.feed, self._workers = study, feed, workers
        self.folder = earthquakes_folder(storage)
        self._store = Store(state_folder(storage) / "feed" / "steps")
        (self.folder / _READY).mkdir(parents=True, exist_ok=True)
        home = os.path.relpath(study.file.path.parent.resolve(), (self.folder / _READY).resolve())
        settings = {name: entry.settings for name, entry in study.entries.items()}
        copies: dict[str, str] = {}
        self.events = EventStudy(study.file.content, settings, feed, Path(home).as_posix(), copies)
        copies |= {name: self._copy(name) for name in self.events.downloads}
        run = self._run(self.events.prepared())
        self._outputs = [str(outcome.output_id) for outcome in run.outcomes.values()]
        for stale in set(self._store.outputs()) - set(self._outputs):
            self._store.discard(stale)
        everything = run.overview(lambda key, message: study.file.problem(("feed", *key), message))
        self.nearness = Nearness(feed, everything, sorted(self.events.read_by_analyses))

    def matters(self, bulletin: Bulletin) -> bool:
        return self.nearness.felt(bulletin).most >= self.feed.least_intensity

    def rehearse(self) -> None:
        """Run a made-up earthquake, to meet any fault now and to have the code compiled."""
        lon, lat = self.nearness.places[len(self.nearness.places) // 2].round(2).tolist()
        self._run(self.events.rehearsal(lon, lat))

    def lend(self, storage: Storage) -> None:
        """Give an earthquake's warehouse the steps that are already done."""
        theirs = store_of(storage)
        for output_id in self._outputs:
            if not theirs.holds(output_id) and self._store.holds(output_id):
                theirs.discard(output_id)
                shutil.copytree(self._store.folder(output_id), theirs.folder(output_id))

    def _run(self, content: dict[str, Any]) -> Run:
        """The file is kept, since a problem names its line."""
        path = self.folder / _READY / "earthquake.yaml"
        write_whole(path, _as_yaml(content).encode())
        run = Run(load_study(path), self._store, self._workers)
        run.plan(Gatherer())
        run.complete()
        try:
            raise_if_any(run.problems)
        except InputError as error:
            error.add_note(
                f"That is in {path}, the study as a real earthquake would have it. The feed's "
                "'analyses' can leave an analysis out, and its 'set' can change one."
            )
            raise
        return run

    def _copy(self, name: str) -> str:
        """Keep a copy of a download, for when its server is down, and return the newest."""
        settings, folder = self.study.entries[name].settings, self.folder / ".downloads" / name
        assert isinstance(settings, Dataset)
        in_clear = settings.model_copy(update={"url": self.study.url_in_clear(name)})
        try:
            [file] = Gatherer()(name, in_clear, self.study.file.path.parent).files
            write_whole(folder / file.sha256[:12] / file.name, file.data)
        except InputError:
            if not any(folder.glob("*/*")):
                raise
        newest = max(folder.glob("[!.]*/[!.]*"), key=lambda path: path.stat().st_mtime_ns)
        return f"../{newest.relative_to(self.folder).as_posix()}"


class Earthquake:
    """Stands for one real earthquake, as the bulletins in `inbox` and in its folder tell of it."""

    def __init__(self, inbox: Path, ready: PreparedStudy) -> None:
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
        """Compute it and return its reports. It counts as reported only after `mark_reported`."""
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
        """Return the hash of what its reports say. An older folder has it in its warehouse."""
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
        data = (_HEADER.format(study=self._ready.study.file.path.name) + _as_yaml(content)).encode()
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
            was, now = (_as_yaml({"name": own["name"]}).encode() for own in named)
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
