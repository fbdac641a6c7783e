"""The dataset sites."""

from ...data_contracts.systems import SITES
from ..ingest import ingest, read_files
from ..step import Step, Tables
from .kinds import Sites


def compute(settings: Sites, step: Step) -> Tables:
    return {SITES: ingest(step, settings, SITES, read_files(step, settings))}
