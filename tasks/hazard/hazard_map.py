"""The dataset hazard_map."""

import pandas as pd

from ...data_contracts.maps import HAZARD_MAP, MEASURES
from ...models.geo.grid import spacing
from ...problems import InputError, Problem, counted, listing, suggest
from ..ingest import ingest, read_files
from ..step import Step, Tables
from .kinds import HazardMap
from .mesh_map import with_mesh_sizes


def compute(settings: HazardMap, step: Step) -> Tables:
    tables = read_files(step, settings)
    paths = listing((table.path for table in tables), 2)
    headers = [header for table in tables for header in table.cells]

    def prepare(frame: pd.DataFrame) -> pd.DataFrame:
        problems = [
            Problem(
                paths,
                "header",
                f"there is no column of {what}: {listing(names)}. It has {listing(headers)}."
                f"{next(filter(None, (suggest(name, headers) for name in names)), '')} Name yours "
                "with 'columns'.",
            )
            for what, names in (
                ("place", ("mesh_code", "lon", "lat")),
                ("intensity or depth", MEASURES),
            )
            if not any(name in frame.attrs["given"] for name in names)
        ]
        if problems:
            raise InputError(*problems)
        return with_mesh_sizes(frame, settings, step) if frame.mesh_code.notna().any() else frame

    cells = ingest(step, settings, HAZARD_MAP, tables, prepare)
    if cells.mesh_code.notna().any():
        return {HAZARD_MAP: cells}
    size = settings.cell_size_deg or (spacing(cells.lon.to_numpy()), spacing(cells.lat.to_numpy()))
    if None in size:
        message = (
            f"the {counted(len(cells), 'point')} of {paths} don't show a regular grid. Give the "
            "size "
            "of the cell about each as [degrees of longitude, degrees of latitude]."
        )
        raise InputError(step.problem(("cell_size_deg",), message))
    step.note(
        "info", "grid_size", f"Cells of {size[0]:.6g}° by {size[1]:.6g}°, centred on the points."
    )
    return {HAZARD_MAP: cells.assign(cell_width_deg=size[0], cell_height_deg=size[1])}
