"""Earthquakes and the shaking that they cause."""
