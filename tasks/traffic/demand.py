"""The dataset traffic_demand."""

from ...data_contracts.traffic import DEMAND
from ...readers.files import File
from ...readers.layout import Table
from ...readers.tntp import read_demand
from ..ingest import ingest
from ..reading import read_files
from ..step import Step, Tables
from .kinds import TrafficDemand


def compute(settings: TrafficDemand, step: Step) -> Tables:
    def tntp(file: File) -> list[Table] | None:
        return [read_demand(file)] if file.suffix == ".tntp" else None

    tables = read_files(step, settings, tntp, also=(".tntp",))
    return {DEMAND: ingest(step, settings, DEMAND, tables)}
