"""Every kind of step, and so every table."""

from .hazard import kinds as hazard
from .rail import kinds as rail
from .roads import kinds as roads

KINDS = {kind.name: kind for subject in (hazard, rail, roads) for kind in subject.KINDS}
CONTRACTS = tuple(dict.fromkeys(table for kind in KINDS.values() for table in kind.tables))
