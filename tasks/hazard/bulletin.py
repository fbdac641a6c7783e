"""The bulletin among a scenario's readings, and the rupture that it gives."""

import numpy as np
import pandas as pd

from ...data_contracts.hazard.readings import (
    BULLETIN,
)
from ...labels import Label, term
from ...models.hazard.kawasumi import type_from_depth
from ...models.hazard.si_midorikawa_1999 import LARGEST_MW
from ...problems import InputError, listing
from ...steps.step import Step
from .kinds import Kawasumi, Rupture, Scenario

_UNKNOWN_DEPTH_KM = 10.0


def bulletin_of(settings: Scenario, step: Step) -> pd.Series | None:
    found = {name: step.table(name, BULLETIN) for name in settings.readings or ()}
    rows = {name: table.iloc[0] for name, table in found.items() if len(table)}
    for name, row in rows.items():
        if row.action == "cancelled":
            message = f"in {step.path_of(name)}, {row.agency} has withdrawn this earthquake."
            raise InputError(step.problem(("readings",), message))
    times = pd.Series([row.occurred_at for row in rows.values()])
    if len(rows) > 1 and times.max() - times.min() > pd.Timedelta(minutes=2):
        raise InputError(
            step.problem(("readings",), f"{listing(rows)} are of different earthquakes.")
        )
    return next(iter(rows.values()), None)


def hypocentre(bulletin: pd.Series | None) -> Rupture | None:
    """A point that stands for the rupture, if the bulletin has a place and a size."""
    if bulletin is None or pd.isna(bulletin.lon):
        return None
    magnitude = LARGEST_MW if bulletin.over_magnitude_8 else bulletin.magnitude
    if pd.isna(magnitude):
        return None
    depth_km = _UNKNOWN_DEPTH_KM if pd.isna(bulletin.depth_km) else bulletin.depth_km
    usual = Kawasumi()
    kind = type_from_depth(np.array(depth_km), usual.crustal_depth_km, usual.interplate_depth_km)
    return Rupture.model_construct(
        mw=float(magnitude),
        type=kind.item(),
        lon=float(bulletin.lon),
        lat=float(bulletin.lat),
        depth_km=float(depth_km),
    )


def stated_rupture(settings: Scenario, step: Step) -> Rupture:
    if settings.rupture:
        return settings.rupture
    bulletin = bulletin_of(settings, step)
    if bulletin is None or not (point := hypocentre(bulletin)):
        message = "it is needed, since the readings give no hypocentre and magnitude."
        raise InputError(step.problem(("rupture",), message))
    said = Label("over_8", "over 8") if bulletin.over_magnitude_8 else f"{bulletin.magnitude:g}"
    wording = Label(
        "hypocentre_alone",
        "The rupture is a point at {agency}'s hypocentre, {depth:g} km deep and so {type}, with "
        "magnitude {magnitude} taken as Mw {mw:g}. A fault plane, as 'rupture', gives a better "
        "map between the stations.",
        agency=term(bulletin.agency),
        depth=point.depth_km,
        type=term(point.type),
        magnitude=said,
        mw=point.mw,
    )
    step.note("assumption", "hypocentre_alone", wording, caveat="assumed")
    return point
