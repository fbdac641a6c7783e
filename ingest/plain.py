"""Any dataset that is just its table, or a layer that stands for a table of places."""

from ..steps.datasets import LayerDataset, PlainDataset
from ..steps.step import Step, Tables
from .dataset import ingest
from .layers import at_middles
from .reading import read_files


def compute(settings: PlainDataset, step: Step) -> Tables:
    tables = read_files(step, settings, tables_too=isinstance(settings, LayerDataset))
    places = [at_middles(table) if table.noun == "feature" else table for table in tables]
    return {settings.CONTRACT: ingest(step, settings, settings.CONTRACT, places)}
