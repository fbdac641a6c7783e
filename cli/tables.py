"""Print tables as plain text. No cell is ever cut short to fit the terminal."""

from collections.abc import Sequence

from rich.cells import cell_len


def print_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[bool]
) -> None:
    widths = [max(map(cell_len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, ["-" * width for width in widths], *rows):
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        cells = (
            gap + cell if at_right else cell + gap
            for cell, gap, at_right in zip(row, gaps, right, strict=True)
        )
        print("  ".join(cells).rstrip())
