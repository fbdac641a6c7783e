"""Read networks and demand in the TNTP format of Transportation Networks for Research."""

import re
from collections.abc import Iterator

import pandas as pd

from ..labels import Label
from .cells import numbers
from .files import File
from .layout import Table
from .text import decode, refuse_web_page

KM_PER = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}
MINUTES_PER = {"min": 1.0, "h": 60.0, "s": 1 / 60}
_SPELLINGS = {"feet": "ft", "miles": "mi", "mile": "mi", "hr": "h", "hours": "h", "minutes": "min"}
_COLUMNS = ["from_node", "to_node", "capacity_veh_h", "length_km", "free_flow_min", "b", "power"]


def read_network(file: File, length_unit: str | None, time_unit: str | None) -> Table:
    """The format fixes no units. Those not given are taken from its header, if that has them."""
    tags, lines = _parts(file)
    rows = {number: line.rstrip("; \t").split() for number, line in lines}
    if str(len(rows)) != tags.get("NUMBER OF LINKS"):
        stated = tags.get("NUMBER OF LINKS", "nothing")
        raise file.error(f"it has {len(rows):,} links, and <NUMBER OF LINKS> says {stated}.")
    for number, cells in rows.items():
        if len(cells) < len(_COLUMNS):
            raise file.error(f"a link needs {len(_COLUMNS)} values.", f"line {number}")
    first_through = tags.get("FIRST THRU NODE", "1")
    if not first_through.isdecimal():
        raise file.error("<FIRST THRU NODE> must be a whole number.")
    table = pd.DataFrame([c[: len(_COLUMNS)] for c in rows.values()], list(rows), _COLUMNS, "str")
    zone = numbers(table.from_node) < int(first_through)
    table["from_zone"] = zone.map({True: "true", False: "false"})

    header, facts, doubts = tags.get("ORIGINAL HEADER", "").lower(), ["TNTP"], []
    if re.search(r"capacity[^\t]*lane", header):
        titles = [title.strip() for title in header.strip("~; \t").split("\t")]
        if "lanes" not in titles:
            raise file.error("its capacity is for each lane, and it has no 'lanes'.", "header")
        at = titles.index("lanes")
        lanes = pd.Series(["".join(c[at : at + 1]) for c in rows.values()], table.index, "str")
        if (unread := numbers(lanes).isna()).any():
            raise file.error("its lanes must be a number.", f"line {unread.idxmax()}")
        table["capacity_veh_h"] = _scaled(table.capacity_veh_h, numbers(lanes))
        facts.append("capacity multiplied by lanes")
    for column, title, given, scales in (
        ("length_km", "length", length_unit, KM_PER),
        ("free_flow_min", "time", time_unit, MINUTES_PER),
    ):
        found = re.search(rf"(?:{title}{'|fftt' * (title == 'time')}) *\((\w+)\)", header)
        unit = given or (found and _SPELLINGS.get(found[1], found[1]))
        if unit in scales:
            table[column] = _scaled(table[column], scales[unit])
            facts.append(f"{title} in {unit}")
        elif unit:
            raise file.error(f"its {title} is in '{unit}'. Set '{title}_unit'.", "header")
        elif title == "length":
            table = table.drop(columns=column)
            facts.append("lengths not read, for want of a 'length_unit'")
        else:
            doubts.append(
                Label(
                    "times_in_minutes",
                    "its times have no unit, and are taken as minutes. 'time_unit' sets it",
                )
            )
    may_toll = "toll" in header or not header
    if may_toll and any(len(cells) > 8 and cells[8].strip("0.") for cells in rows.values()):
        doubts.append(
            Label("tolls_unused", "it has tolls, which play no part in the choice of path")
        )
    return Table(file.path, table, "line", facts=tuple(facts), doubts=tuple(doubts))


def read_demand(file: File) -> Table:
    tags, lines = _parts(file)
    rows, origin = [], None
    for number, line in lines:
        if found := re.fullmatch(r"Origin\s+(\S+)", line):
            origin = found[1]
            continue
        pairs = [re.fullmatch(r"\s*(\S+)\s*:\s*(\S+)\s*", p) for p in line.split(";") if p.strip()]
        if origin is None or not all(pairs):
            message = "it must be 'Origin N', or follow one as 'destination : trips;'."
            raise file.error(message, f"line {number}")
        rows += [(origin, *pair.groups()) for pair in pairs if pair]
    table = pd.DataFrame(rows, range(1, len(rows) + 1), ["origin", "destination", "veh_h"], "str")
    total = numbers(table.veh_h).sum()
    [stated] = numbers(pd.Series([tags.get("TOTAL OD FLOW")], dtype="str"))
    if abs(total - stated) > 1e-4 * stated:
        raise file.error(f"its trips sum to {total:,.1f}, and <TOTAL OD FLOW> says {stated:,.1f}.")
    return Table(file.path, table, "pair", facts=("TNTP", "trips taken as vehicles an hour"))


def _scaled(cells: pd.Series, factor: float | pd.Series) -> pd.Series:
    """What is no number stays as written, for the contract to name."""
    scaled = numbers(cells) * factor
    return scaled.map(repr).where(scaled.notna(), cells).astype("str")


def _parts(file: File) -> tuple[dict[str, str], Iterator[tuple[int, str]]]:
    text, _ = decode(file)
    refuse_web_page(file, text)
    lines = [line.strip() for line in text.splitlines()]
    end = next((at for at, line in enumerate(lines) if line.startswith("<END OF METADATA>")), None)
    if end is None:
        raise file.error("it has no line <END OF METADATA>, so it is no TNTP network or demand.")
    tags = {m[1]: m[2].strip() for line in lines[:end] if (m := re.match("<(.*?)>(.*)", line))}
    body = enumerate(lines[end + 1 :], end + 2)
    return tags, ((number, line) for number, line in body if line and not line.startswith("~"))
