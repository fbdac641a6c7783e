"""Any dataset that is just its table."""

from .ingest import ingest
from .reading import read_files
from .settings import PlainDataset
from .step import Step, Tables


def compute(settings: PlainDataset, step: Step) -> Tables:
    return {
        settings.CONTRACT: ingest(step, settings, settings.CONTRACT, read_files(step, settings))
    }
