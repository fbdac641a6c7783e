"""Every kind of step, and so every table."""

from .aftermath import kinds as aftermath
from .assets import kinds as assets
from .cover import kinds as cover
from .downtime import kinds as downtime
from .fragility import kinds as fragility
from .hazard import kinds as hazard
from .hazard import terrain_kinds as terrain
from .rail import kinds as rail
from .roads import kinds as roads
from .traffic import kinds as traffic
from .uncertain import INPUTS

Feed = aftermath.Feed
UNCERTAIN = INPUTS
_SUBJECTS = hazard, terrain, fragility, rail, roads, downtime, traffic, assets, cover, aftermath
KINDS = {kind.name: kind for subject in _SUBJECTS for kind in subject.KINDS}
CONTRACTS = tuple(dict.fromkeys(table for kind in KINDS.values() for table in kind.tables))
