"""Weigh works and choose programmes, for any subject."""
