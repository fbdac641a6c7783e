"""The dataset damage_observations."""

from ...data_contracts.systems import OBSERVATIONS
from ..ingest import ingest, read_files
from ..step import Step, Tables
from .kinds import DamageObservations


def compute(settings: DamageObservations, step: Step) -> Tables:
    return {OBSERVATIONS: ingest(step, settings, OBSERVATIONS, read_files(step, settings))}
