"""The dataset catalogue."""

import pandas as pd

from ...data_contracts.columns import TYPE
from ...data_contracts.hazard.curves import CATALOGUE
from ...ingest.dataset import ingest
from ...ingest.reading import read_files
from ...steps.step import Step, Tables
from .kinds import Catalogue


def compute(settings: Catalogue, step: Step) -> Tables:
    def prepare(frame: pd.DataFrame) -> pd.DataFrame:
        """`type` is the kind of event to ComCat, and the tectonic type to a source model."""
        said = frame.event_type.str.lower()
        tectonic = said.isin(TYPE.one_of)
        return frame.assign(
            tectonic_type=frame.tectonic_type.fillna(said.where(tectonic)),
            event_type=said.where(~tectonic, "earthquake"),
        )

    return {CATALOGUE: ingest(step, settings, CATALOGUE, read_files(step, settings), prepare)}
