"""Settings and tables of base maps."""

from ...data_contracts.hazard.maps import BASE_MAP
from ...steps.datasets import LayerDataset
from ...steps.kind import Kind


class BaseMap(LayerDataset):
    """A GIS layer of land, boundaries, rivers or named places, to go beneath the report's maps."""


KINDS = (Kind("base_map", "datasets", BaseMap, "tasks.maps.base_map", (BASE_MAP,)),)
