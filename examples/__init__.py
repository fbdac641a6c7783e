"""The bundled studies."""

from pathlib import Path

import yaml

_HERE = Path(__file__).parent


def titles() -> dict[str, str]:
    studies = sorted(_HERE.glob("*/study.yaml"))
    return {file.parent.name: yaml.safe_load(file.read_bytes())["name"] for file in studies}


def files(name: str) -> list[Path]:
    """A study's own files, without any warehouse that a run has left beside them."""
    return [
        file
        for file in (_HERE / name).iterdir()
        if file.suffix in (".yaml", ".csv", ".geojson", ".md", ".xml")
    ]
