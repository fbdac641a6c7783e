"""What `quakeline diff --explain` prints."""

from itertools import groupby

from ..data_contracts import audit
from ..engine.explain import Explanation
from ..figures import signed
from ..warehouse.comparison import Move
from ..warehouse.explained import cause_in_words, of_move, source_in_words
from .tables import print_table

_MOST_SOURCES = 8


def print_explanation(moved: list[Move], found: Explanation) -> None:
    parts, sources = (found.rows[table] for table in (audit.EXPLANATIONS, audit.EXPLAINED_SOURCES))
    explained = (move for move in moved if of_move(parts, move))
    for name, own in groupby(explained, lambda move: move.name):
        print(f"\nWhy {name} moved")
        for move in own:
            change = move.difference or 0
            rows = []
            for part in of_move(parts, move):
                size = signed(part["part"], part["part_se"]), f"{part['part'] / change:.0%}"
                rows.append([cause_in_words(part), *size])
                named = [row for row in of_move(sources, move) if row["cause"] == part["cause"]]
                rows += [
                    [f"  {source_in_words(row)}", signed(row["part"]), ""]
                    for row in named[:_MOST_SOURCES]
                ]
            rows.append(["In all", signed(change, move.standard_error), "100%"])
            print()
            print_table(
                [f"{move.subject}: {move.title}", "Part", "Share"], rows, [False, True, True]
            )
    if parts:
        print("\nA cause's part is what it alone does to the earlier run.")
    for remark in found.remarks:
        print(remark)
