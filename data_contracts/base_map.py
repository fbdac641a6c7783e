"""What a report's maps are drawn over."""

from .contract import Contract, geometry, text

BASE_MAP = Contract(
    "inputs",
    "base_map",
    "One row for each area, line or named point that lies beneath the report's maps",
    (),
    (
        text(
            "name",
            "What is written beside a point, or in an area",
            optional=True,
            aliases=("name_local", "name_ja", "label", "N03_004", "N03_001"),
            japanese="名称 地名 名前 市区町村名 都道府県名",
            any_header=True,
        ),
        geometry("Areas are drawn as land"),
    ),
)
