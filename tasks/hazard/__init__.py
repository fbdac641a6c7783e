"""Kinds that describe earthquakes and the ground."""
