"""Kinds that price damage to a railway."""
