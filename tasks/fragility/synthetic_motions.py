"""The model synthetic_motions."""

from ...data_contracts.fragility import SYNTHETIC_MOTIONS, SYNTHETIC_SAMPLES
from ...models.fragility.motions import kanai_tajimi
from ...readers.motions import Motion
from ...steps.step import Step, Tables
from .ground_motions import as_tables
from .kinds import SyntheticMotions

_STEP_S, _PEAK_GAL = 0.01, 100


def compute(settings: SyntheticMotions, step: Step) -> Tables:
    motions = []
    for name, motion_set in settings.sets.items():
        for record in (f"{name}-{number}" for number in range(1, motion_set.count + 1)):
            shape = motion_set.period_s, motion_set.damping, motion_set.duration_s, _STEP_S
            values = _PEAK_GAL * kanai_tajimi(step.study["seed"], record, *shape)
            motions.append(Motion(record, "horizontal", _STEP_S, values))
    message = "These motions are synthetic, and vary less than real records do."
    step.note("assumption", "synthetic_motions", message, caveat="assumed")
    return dict(zip((SYNTHETIC_MOTIONS, SYNTHETIC_SAMPLES), as_tables(motions), strict=True))
