"""All that can be done before an earthquake: read the assets, fit the models, and rehearse."""

import os
import shutil
from pathlib import Path
from typing import Any

import yaml

from ..engine.gather import Gatherer
from ..engine.loading import load_study
from ..engine.paths import earthquakes_folder, state_folder
from ..engine.run import Run
from ..engine.store import Store, store_of
from ..engine.study import Study
from ..problems import InputError, raise_if_any
from ..readers.bulletins import Bulletin
from ..steps.datasets import Dataset
from ..tasks.aftermath.event_study import EventStudy
from ..tasks.aftermath.nearness import Nearness
from ..tasks.aftermath.options import Feed
from ..warehouse.storage import Storage
from ..writing import write_whole

# As deep as an earthquake's folder, so that its paths and fingerprints are theirs.
_READY = ".ready"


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


def as_text(study: dict[str, Any]) -> str:
    kept = {key: value for key, value in study.items() if value}
    return yaml.dump(kept, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)


def feed_of(study: Study) -> Feed:
    raise_if_any(study.problems)
    if not (feed := study.header.feed):
        message = "it has no feed, such as: feed: {url: …, stations: …, ground: …}"
        raise InputError(study.file.problem((), message))
    return feed


class Readiness:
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
        """On a made-up earthquake, to meet any fault now, and to have the code compiled."""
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
        write_whole(path, as_text(content).encode())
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
        """Of a download, whose server may be down when it is needed. Then the last one serves."""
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
