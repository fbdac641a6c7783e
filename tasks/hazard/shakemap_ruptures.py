"""ShakeMap's rupture.json files, as the events and fault patches of a source model."""

import numpy as np
import pandas as pd

from ...data_contracts.hazard.sources import RECTANGLE
from ...labels import Label, term
from ...models.hazard.kawasumi import type_from_depth
from ...models.hazard.surfaces import strips
from ...problems import InputError
from ...readers.files import File
from ...readers.layout import Table
from ...readers.shakemap import read_rupture
from ...readers.table import has_records
from ...steps.step import Step
from .kinds import Kawasumi, SourceModel

_GEOMETRY = ["lon", "lat", "depth_km", *RECTANGLE]


class ShakeMapRuptures:
    """Reads each file as a table of one event, and keeps its plane for the events that are kept."""

    def __init__(self, settings: SourceModel, step: Step) -> None:
        self._settings, self._step = settings, step
        self._patches: dict[str, pd.DataFrame] = {}
        self.names: dict[str, str | None] = {}

    def read(self, file: File) -> list[Table] | None:
        settings = self._settings
        if file.suffix != ".json" or has_records(file, settings.encoding):
            return None
        rupture, given = (
            read_rupture(file, settings.encoding),
            {*settings.supplied, *settings.columns},
        )
        self.names[rupture.event_id] = rupture.name
        if rupture.point is not None:
            lon, lat, depth_km = rupture.point
        else:
            if fixed := sorted({*given, *settings.scale, *settings.units} & set(_GEOMETRY)):
                raise InputError(self._step.problem((), f"{file.path} fixes {fixed[0]} itself."))
            rows = np.concatenate([strips(*edges) for edges in rupture.segments])
            patches = self._patches[file.path] = pd.DataFrame(rows, columns=_GEOMETRY)
            lon, lat, depth_km = _centre(patches)
        if not rupture.magnitude and "mw" not in given:
            raise file.error("its metadata has no 'mag'. Give one, as in 'constants: {mw: 7.0}'.")
        row = {"event_id": rupture.event_id, "lon": lon, "lat": lat, "depth_km": depth_km}
        row["mw"] = rupture.magnitude
        if "type" not in given:
            row["type"] = self._assumed_type(file.path, depth_km)
        if "annual_rate" not in given:
            row["annual_rate"] = 0
            self._step.note(
                "assumption",
                "rupture_without_rate",
                "A ShakeMap rupture has no annual rate, so it serves a scenario only, unless "
                "'constants' gives it one.",
            )
        cells = pd.DataFrame(row, [1], dtype="str")
        return [Table(file.path, cells, "rupture", facts=("ShakeMap rupture",))]

    @staticmethod
    def apart(table: Table) -> str | None:
        """No two ruptures' files are taken for versions of one table."""
        return table.path if table.noun == "rupture" else None

    def planes(self, events: pd.DataFrame) -> pd.DataFrame:
        """The rows of inputs.fault_patches for those of the events that have a plane."""
        ids = events.drop_duplicates("_file").set_index("_file").event_id
        parts = [
            patches.assign(surface_id=ids[path], patch=patches.index + 1)
            for path, patches in self._patches.items()
            if path in set(ids.index)
        ]
        return pd.concat(parts) if parts else pd.DataFrame({"surface_id": []})

    def _assumed_type(self, path: str, depth_km: float) -> str:
        usual = Kawasumi()
        kind = type_from_depth(
            np.array(depth_km), usual.crustal_depth_km, usual.interplate_depth_km
        )
        message = Label(
            "rupture_type_from_depth",
            "{path} gives no type of earthquake. Its centre is {depth:.0f} km deep, so it is taken "
            "as {type}. 'constants' can set the type.",
            path=path,
            depth=depth_km,
            type=term(kind.item()),
        )
        self._step.note("assumption", "rupture_type_from_depth", message, caveat="assumed")
        return str(kind.item())


def _centre(patches: pd.DataFrame) -> tuple[float, float, float]:
    """The mean by area, with longitudes taken the short way across the 180th meridian."""
    places = np.unwrap(patches.lon, period=360), patches.lat, patches.depth_km
    lon, lat, depth_km = np.average(places, axis=1, weights=patches.length_km * patches.width_km)
    return (lon + 180) % 360 - 180, lat, depth_km
