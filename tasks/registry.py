"""Every kind of step, and so every table."""

from .hazard import kinds as hazard
from .rail import kinds as rail
from .roads import kinds as roads
from .systems import kinds as systems

KINDS = {kind.name: kind for subject in (hazard, rail, roads, systems) for kind in subject.KINDS}
CONTRACTS = tuple(dict.fromkeys(table for kind in KINDS.values() for table in kind.tables))
