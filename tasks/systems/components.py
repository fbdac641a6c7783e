"""The dataset components."""

from ...data_contracts.systems import COMPONENTS
from ..ingest import ingest, read_files
from ..step import Step, Tables
from .kinds import Components


def compute(settings: Components, step: Step) -> Tables:
    return {COMPONENTS: ingest(step, settings, COMPONENTS, read_files(step, settings))}
