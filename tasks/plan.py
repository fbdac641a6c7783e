"""Gather each dataset's bytes, and give every step its fingerprint."""

from dataclasses import dataclass, field
from pathlib import Path

from ..problems import InputError
from ..readers import files
from ..readers.download import download
from ..readers.files import File
from .fingerprint import code_sha256, digest
from .settings import Dataset
from .study import Entry, Study


@dataclass
class Planned:
    entry: Entry
    code_sha256: str
    fingerprint: str | None = None  # None if a file that it rests on can't be had
    files: list[File] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)  # a glob's other matches


def plan(study: Study) -> dict[str, Planned]:
    """Files that can't be had are added to the study's problems."""
    planned: dict[str, Planned] = {}
    for name, entry in study.entries.items():
        step = planned[name] = Planned(entry, code_sha256(entry.kind.module))
        try:
            if isinstance(entry.settings, Dataset):
                _gather(step, entry.settings, study.file.path.parent)
        except InputError as error:
            for problem in error.problems:
                study.complain((*entry.key, "url"), str(problem))
            continue
        except OSError as error:
            cause = (
                f"'{error.filename}' can't be read: {error.strerror}."
                if error.errno
                else str(error)
            )
            study.complain((*entry.key, "path"), cause)
            continue
        inputs = {other: planned[other].fingerprint for other in study.graph.predecessors(name)}
        if all(inputs.values()):
            step.fingerprint = digest(
                [
                    entry.kind.name,
                    entry.settings.model_dump(mode="json", exclude={"description"}),
                    {setting: getattr(study.header, setting) for setting in entry.kind.uses},
                    step.code_sha256,
                    inputs,
                    [(file.path, file.sha256) for file in step.files],
                    step.passed_over,
                ]
            )
    return planned


def _gather(step: Planned, settings: Dataset, folder: Path) -> None:
    if settings.path is None:
        step.files = [download(str(settings.url))]
        return
    paths = files.matches(folder, settings.path)
    if settings.glob != "all":
        step.passed_over, paths = paths[:-1], paths[-1:]
    found = {file.path: file for path in paths for file in files.read(folder, path)}
    step.files = list(found.values())
