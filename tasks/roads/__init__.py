"""Kinds that describe roads, their closures and their recovery."""
