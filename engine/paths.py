"""Say where a study's file, warehouse and earthquakes are."""

from pathlib import Path

from ..warehouse.storage import Storage

OWNER = ".warehouse"  # the file that says whose a folder of earthquakes is
AS_MADE = ".study-as-made.yaml"  # in an earthquake's folder, to tell whether its study is edited
REPORTED = ".reported"  # there too: a hash of what its reports say, and empty before the first


def study_path(study: Path) -> Path:
    """Return the study file, given it or its folder."""
    return study if study.is_file() else study / "study.yaml"


def state_folder(storage: Storage) -> Path:
    return storage.path.parent / ".quakeline" / storage.path.name


def warehouse_of(study: Path, warehouse: Path | None) -> Storage:
    return Storage(warehouse or study_path(study).parent / "warehouse.duckdb")


def earthquakes_folder(storage: Storage) -> Path:
    """Of warehouses that share a folder, the first to follow a feed has the plain name."""
    plain, own = (
        storage.path.with_name(f"earthquakes{end}") for end in ("", f"-{storage.path.stem}")
    )
    mark = plain / OWNER
    is_taken = mark.exists() and mark.read_text("utf-8") != storage.path.name
    return own if is_taken or own.exists() else plain
