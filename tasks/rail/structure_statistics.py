"""The dataset structure_statistics."""

from ...data_contracts.rail.track import STRUCTURE_STATISTICS
from ...ingest.dataset import ingest
from ...ingest.reading import read_files
from ...labels import Label, list_of
from ...steps.step import Step, Tables
from .kinds import StructureStatistics

_TOTALS = ("total", "sum", "all", "合計", "計", "総計", "小計")


def compute(settings: StructureStatistics, step: Step) -> Tables:
    table = ingest(step, settings, STRUCTURE_STATISTICS, read_files(step, settings))
    totals = table.line[table.line.str.lower().isin(_TOTALS)]
    if len(totals) and len(table) > 1:
        message = Label(
            "total_row",
            "The row '{rows}' looks like a total, and is pooled as one more line.",
            rows=list_of(totals),
        )
        step.note("warning", "total_row", message)
    built_m = table.tunnel_m + table.bridge_m
    if len(slight := table.line[(built_m > 0) & (built_m <= table.length_km)]):
        message = Label(
            "implausible_lengths",
            "Tunnels and bridges are under 0.1% of {lines}. Are they in km, and not m?",
            lines=list_of(slight),
        )
        step.note("warning", "implausible_lengths", message, len(slight))
    return {STRUCTURE_STATISTICS: table}
