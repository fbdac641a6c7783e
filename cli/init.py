"""quakeline init"""

from pathlib import Path

from .. import examples
from ..engine.study_schema import SCHEMA_FILE, schema_text
from ..problems import InputError, Problem, suggest_or_list
from ..shell import command_line


def list_examples() -> None:
    for name, title in examples.titles().items():
        print(f"{name:16} {title}")


def write_example(name: str, folder: Path) -> None:
    known = examples.titles()
    if name not in known:
        hint = suggest_or_list(name, known, "There are:")
        raise InputError(Problem("", "", f"There is no example '{name}'.{hint}"))
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            Problem(str(folder), "", "it exists and is not an empty folder. Name another.")
        )
    folder.mkdir(parents=True, exist_ok=True)
    for file in examples.files(name):
        for_editors = f"# yaml-language-server: $schema={SCHEMA_FILE}\n" * (file.suffix == ".yaml")
        (folder / file.name).write_bytes(for_editors.encode() + file.read_bytes())
    (folder / SCHEMA_FILE).write_text(schema_text(), encoding="utf-8")
    print(f"Wrote '{known[name]}' to {folder}. Next:")
    print(" ", command_line("quakeline", "run", folder))
