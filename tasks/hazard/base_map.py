"""The dataset base_map."""

from ...data_contracts.hazard.maps import BASE_MAP
from ...ingest.dataset import ingest
from ...ingest.geometry import IN_DEGREES
from ...ingest.reading import read_files
from ...steps.step import Step, Tables
from .kinds import BaseMap


def compute(settings: BaseMap, step: Step) -> Tables:
    # Land and places are other things, which are meant to lie on one another.
    layers = read_files(step, settings, apart=lambda layer: layer.path)
    return {BASE_MAP: ingest(step, settings, BASE_MAP, layers, first=IN_DEGREES)}
