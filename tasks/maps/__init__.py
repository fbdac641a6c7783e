"""Layers that only a report reads."""
