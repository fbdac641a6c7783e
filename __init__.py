"""Earthquake risk for lifelines and supply chains, traceable from input to figure."""

import os

from .version import VERSION as __version__

__all__ = ["__version__"]

# Idle threads of linear algebra would otherwise spin, on the cores that the workers need. It takes
# effect only if numpy is imported later, as it is by the command.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
