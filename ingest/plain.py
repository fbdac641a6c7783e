"""Any dataset that is just its table, or a layer that stands for a table of places."""

from ..readers.layout import Table
from ..steps.datasets import Dataset, LayerDataset, PlainDataset
from ..steps.step import Step, Tables
from .dataset import ingest
from .layers import at_middles
from .reading import read_files


def compute(settings: PlainDataset, step: Step) -> Tables:
    tables = read_places(step, settings)
    return {settings.CONTRACT: ingest(step, settings, settings.CONTRACT, tables)}


def read_places(step: Step, settings: Dataset) -> list[Table]:
    """Its tables; and its layers, if it may have any, with lon and lat for their shapes."""
    tables = read_files(step, settings, tables_too=isinstance(settings, LayerDataset))
    return [at_middles(table) if table.noun == "feature" else table for table in tables]
