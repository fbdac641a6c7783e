"""Kinds for the annual risk of track, piers and pipes."""
