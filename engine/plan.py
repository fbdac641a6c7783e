"""Gather each dataset's bytes, and give every step its fingerprint."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from .. import library
from ..problems import InputError
from ..readers.files import File
from ..readers.masking import repeats, values_in
from ..steps.datasets import ORIGINS, Dataset
from .basis import basis_notes
from .fingerprint import code_sha256, digest
from .gather import Gathered
from .study import Entry, Study

# From a dataset's name and settings, and the study's folder, to its bytes.
Gather = Callable[[str, Dataset, Path], Gathered]


@dataclass
class Planned:
    entry: Entry
    code_sha256: str
    fingerprint: str | None = None  # None if a file that it rests on can't be had
    files: list[File] = field(default_factory=list)
    notes: list[dict[str, object]] = field(default_factory=list)  # on the choice of those files
    # Values of its `url` that its file repeats. If that can't be read, it may be an error page.
    echoes: list[str] = field(default_factory=list, repr=False)


def plan(study: Study, gather: Gather, libraries: Mapping[str, str] | None) -> dict[str, Planned]:
    """Files that can't be had are added to the study's problems."""
    planned: dict[str, Planned] = {}
    gathered: dict[tuple[str, str], Gathered | None] = {}  # None if it can't be had
    for name, entry in study.entries.items():
        settings = entry.settings
        declared_in = type(settings).__module__.partition(".")[2]
        code = code_sha256(entry.kind.module, declared_in, libraries=libraries)
        step = planned[name] = Planned(entry, code)
        if isinstance(settings, Dataset):
            key = (*entry.key, "url" if settings.url else "path" if settings.path else "library")
            url = study.url_in_clear(name) or None
            # Read once, so that a variant can't meet a later release than its base does.
            origin = digest([url, settings.model_dump(include={*ORIGINS, "glob", "marker"})])
            try:
                if (entry.base, origin) not in gathered:
                    unmasked = settings.model_copy(update={"url": url})
                    gathered[entry.base, origin] = None
                    gathered[entry.base, origin] = gather(name, unmasked, study.file.path.parent)
                if (found := gathered[entry.base, origin]) is None:
                    continue
                step.files, step.notes = found.files, list(found.notes)
            except InputError as error:
                for problem in error.problems:
                    study.complain(key, str(problem))
                continue
            except OSError as error:
                unread = f"'{error.filename}' can't be read: {error.strerror}."
                study.complain(key, unread if error.errno else str(error))
                continue
            if settings.library and (misfit := _misfit(entry.kind.name, step.files)):
                study.complain(key, misfit)
                continue
            step.notes += basis_notes(settings, step.files)
            step.echoes = [
                value
                for value in values_in(url or "")
                if any(repeats([value], file.data) for file in step.files)
            ]
        read = entry.view_of(study.entries[other] for other in study.graph.predecessors(name))
        inputs = {known: planned[other].fingerprint for known, (other, _) in read.items()}
        if all(inputs.values()):
            step.fingerprint = digest(
                [
                    entry.kind.name,
                    settings.model_dump(mode="json", exclude=settings.INERT),
                    {setting: getattr(study.header, setting) for setting in entry.kind.uses},
                    step.code_sha256,
                    inputs,
                    [(file.path, file.sha256) for file in step.files],
                ]
            )
    return planned


def _misfit(kind: str, entries: list[File]) -> str:
    for file in entries:
        if (meant := library.facts(file.data)["kind"]) != kind:
            return f"'{Path(file.path).stem}' is for a dataset of kind {meant}."
    return ""
