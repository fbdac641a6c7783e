"""Kinds for traffic networks and their closure."""
