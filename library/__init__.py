"""Published curves and costs. Each entry is a table whose opening comments say what it rests on."""

from pathlib import Path

import yaml

from ..problems import suggest_or_list

FOLDER = "library"  # as an entry's path begins, in the record of a run
# What every entry states, each in English and, with _ja after it, in Japanese. One may
# also have a `caution`, which stands beside every figure that rests on it.
FACTS = {
    "title": "What it is of",
    "source": "Source",
    "confirmed": "How it was confirmed",
    "measure": "Measure",
    "units": "Units",
    "price_year": "Price year",
    "valid_range": "Range of validity",
    "assumptions": "Assumptions",
}
_HERE = Path(__file__).parent


def names() -> list[str]:
    return sorted(file.stem for file in _HERE.glob("*.csv"))


def not_found(name: str) -> str:
    hint = suggest_or_list(name, names(), most=30)
    return f"the library has no entry '{name}'.{hint}"


def content(name: str) -> bytes:
    return (_HERE / f"{name}.csv").read_bytes()


def facts(data: bytes) -> dict[str, str]:
    """Read from the bytes, so that an archived run keeps those that it had. With its `kind`."""
    comments = (line[2:] for line in data.decode().splitlines() if line.startswith("# "))
    return yaml.load("\n".join(comments), yaml.BaseLoader)
