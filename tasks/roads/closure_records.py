"""The dataset closure_records."""

from hashlib import sha256

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.contract import Rule
from ...data_contracts.roads.closures import CLOSURE_RECORDS
from ...ingest.dataset import ingest
from ...ingest.geometry import IN_DEGREES
from ...ingest.reading import read_files
from ...labels import Label, how_many
from ...models.geometry.earth import length_m
from ...steps.step import Step, Tables
from .daily_lists import from_lists
from .kinds import ClosureRecords
from .restriction_words import classified
from .restrictions import is_passable, with_notices

_POINT_OR_LINE = Rule(
    "geometry must be a point or a line",
    ("geometry",),
    lambda f: pd.Series(
        ~np.isin(shapely.get_type_id(f["geometry"].to_numpy()), (-1, 0, 1, 5)), f.index
    ),
)


def compute(settings: ClosureRecords, step: Step) -> Tables:
    def read(frame: pd.DataFrame) -> pd.DataFrame:
        return classified(_placed(frame), settings, step)

    def prepare(frame: pd.DataFrame) -> pd.DataFrame:
        return _identified(with_notices(read(frame), step))

    rules = *IN_DEGREES, _POINT_OR_LINE
    if settings.daily_lists:
        records = from_lists(settings, step, read, rules)
    else:
        tables = read_files(step, settings, tables_too=True)
        records = ingest(step, settings, CLOSURE_RECORDS, tables, prepare, rules)
    file, noun, row = (records[name].astype("str") for name in ("_file", "_noun", "_row"))
    records["listed_in"] = file + ", " + noun + " " + row
    records = records.assign(listed_file=file, listed_noun=noun, listed_row=records["_row"])
    if settings.daily_lists:
        records = _identified(records)
    closures = records[~is_passable(records)]
    if repeats := closures.duplicated(["lon", "lat", "cause", "closed_at"]).sum():
        message = Label(
            "records_alike",
            "{count} with the place and start of another; each counts as a closure.",
            count=how_many(repeats, "record"),
        )
        step.note("warning", "records_alike", message, repeats)
    return {CLOSURE_RECORDS: records}


def _placed(frame: pd.DataFrame) -> pd.DataFrame:
    shapes = frame["geometry"].astype(object).where(frame["geometry"].notna(), None).to_numpy()
    middles, lines = shapely.centroid(shapes), np.isin(shapely.get_type_id(shapes), (1, 5))
    middles[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    drawn_km = pd.Series(length_m(shapes[lines]) / 1000, frame.index[lines])
    return frame.assign(
        geometry=shapes,
        lon=pd.Series(shapely.get_x(middles), frame.index).fillna(frame.lon),
        lat=pd.Series(shapely.get_y(middles), frame.index).fillna(frame.lat),
        length_km=frame.length_km.fillna(drawn_km[drawn_km > 0]),
    )


def _identified(frame: pd.DataFrame) -> pd.DataFrame:
    # From what the row says and not where it stands, so that the order of rows doesn't matter.
    said = frame[CLOSURE_RECORDS.names[1 : CLOSURE_RECORDS.names.index("geometry")]].to_numpy()
    derived = pd.Series(
        [sha256(repr(list(row)).encode()).hexdigest()[:12] for row in said],
        frame.index,
        dtype="str",
    )
    derived += "-" + (derived.groupby(derived).cumcount() + 1).astype(str)
    return frame.assign(closure_id=frame.closure_id.fillna(derived.str.removesuffix("-1")))
