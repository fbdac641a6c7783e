"""The dataset sites."""

import pandas as pd

from ...data_contracts.hazard.sites import SITES
from ...ingest.dataset import ingest, read_places
from ...labels import Label, list_of
from ...steps.step import Step, Tables
from .kinds import Sites


def compute(settings: Sites, step: Step) -> Tables:
    tables = read_places(step, settings)
    return {SITES: ingest(step, settings, SITES, tables, lambda rows: _told_apart(rows, step))}


def _told_apart(sites: pd.DataFrame, step: Step) -> pd.DataFrame:
    """Places that share a name are numbered from the west, so the order of rows doesn't matter."""
    places = sites.dropna(subset=["site", "lon", "lat"])
    repeats = places.drop_duplicates(["site", "scenario", "lon", "lat"])
    repeats = repeats.site[repeats.duplicated(["site", "scenario"])]
    if repeats.empty:
        return sites
    alike = places[places.site.isin(repeats)]
    place = alike.groupby(["site", "lon", "lat"]).ngroup()
    turn = place - place.groupby(alike.site).transform("min") + 1
    message = Label(
        "sites_of_one_name",
        "Several places have one name, and are numbered from the west: {names}.",
        names=list_of(sorted(set(repeats))),
    )
    step.note("warning", "sites_of_one_name", message, repeats.nunique())
    numbered = alike.site + " (" + turn.astype(str) + ")"
    return sites.assign(site=numbered.reindex(sites.index).fillna(sites.site))
