"""Tables to and from a step's folder. Geometry is stored as WKB."""

from pathlib import Path

import pandas as pd
import shapely

from ..data_contracts.contract import Contract


def write_table(folder: Path, contract: Contract, frame: pd.DataFrame) -> None:
    """In order of the key, so that nothing downstream can depend on the order of a file's rows."""
    frame = frame[contract.names]
    if "geometry" in frame:
        frame = frame.assign(geometry=shapely.to_wkb(frame["geometry"].to_numpy()))
    if contract.schema != "audit":
        frame = frame.sort_values(list(contract.key) or contract.names)
    if len(frame):
        frame.to_parquet(folder / f"{contract.table}.parquet", index=False)


def read_table(folder: Path, contract: Contract) -> pd.DataFrame | None:
    path = folder / f"{contract.table}.parquet"
    if not path.exists():
        return None
    with path.open("rb") as file:
        frame = pd.read_parquet(file)
    if "geometry" in frame:
        frame["geometry"] = pd.Series(shapely.from_wkb(frame["geometry"].to_numpy()), dtype=object)
    return frame
