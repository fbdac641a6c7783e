"""Earthquake risk for lifelines and supply chains, traceable from input to figure."""

__version__ = "0.1.0"
__all__ = ["__version__"]
