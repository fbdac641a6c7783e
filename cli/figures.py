"""Print headline figures, alone or beside others."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

from ..data_contracts import audit
from ..figures import percent, rounded, signed
from ..problems import listing
from ..warehouse.account import Account, Record
from ..warehouse.branches import Choice, Work, variant_choices, variant_rows
from ..warehouse.comparison import Move
from .tables import print_table

_FIGURES_ACROSS = 3
SAMPLING_ALONE = "± is the standard error of sampling; it leaves out the uncertainty of the inputs."


def print_headlines(run: Account, steps: Iterable[str]) -> None:
    for name in steps:
        if rows := [row for row in run.headlines if row["name"] == name]:
            print(f"\n{name} ({run.steps[name]['kind']})")
            _print_figures(rows, run)
            caveats = run.caveats(name)
            print(end="\n" * bool(caveats))
            for caveat in caveats:
                label = {"left_out": "Left out", "assumed": "Assumed"}[caveat.reason]
                print(f"! {label} ({', '.join(caveat.steps)}): {caveat.brief}")


def print_moves(moves: Sequence[Move], before: str, after: str) -> None:
    rows = [
        [m.subject, m.title, *m.shown, signed(m.difference, m.standard_error), m.change]
        for m in moves
    ]
    print_table(["", "", before, after, "Difference", "Change"], rows, [False] * 2 + [True] * 4)


def print_variants(run: Account) -> None:
    tables = variant_rows(run)
    moved = (row for row in tables[audit.VARIANT_FIGURES] if row["base"] != row["value"])
    shown = set()
    for variant, rows in groupby(moved, lambda row: row["variant"]):
        print(f"\nVariant {variant}\n")
        shown.add(variant)
        cells = [
            [
                *run.named(row),
                rounded(row["base"]),
                rounded(row["value"]),
                signed(row["difference"], row["difference_se"]) + " *" * (not row["paired"]),
                percent(row["base"], row["value"]),
            ]
            for row in rows
        ]
        header = ["", "", "", "Base", variant, "Difference", "Change"]
        print_table(header, cells, [False] * 3 + [True] * 4)
    if not all(row["paired"] for row in tables[audit.VARIANT_FIGURES]):
        print("\n* This error takes no account of the draws being the same, and is overstated.")
    idle = [v["variant"] for v in run.rows(audit.VARIANTS) if v["changes"] != "{}"]
    if idle := [variant for variant in idle if variant not in shown]:
        print(f"\nNo headline figure moves in {listing(idle)}.")
    if tree := [row for row in tables[audit.LOGIC_TREE] if row["least"] != row["greatest"]]:
        print("\nLogic tree\n")
        cells = [
            [
                *run.named(row),
                rounded(row["mean"], row["mean_se"]),
                rounded(row["least"]),
                rounded(row["greatest"]),
            ]
            for row in tree
        ]
        header = ["", "", "", "Weighted mean", "Least", "Greatest"]
        print_table(header, cells, [False] * 3 + [True] * 3)
    print_choices(variant_choices(run), "variant")


def print_choices(choices: Sequence[Choice], case: str) -> None:
    for choice in choices:
        print(f"\n{choice.name}, {choice.subject}: {named_works(choice.works)}")
        if not choice.differing:
            print(f"  The same in every {case}.")
            continue
        print(f"  It changes with: {listing(choice.differing, 30)}.")
        print(f"  Chosen in every {case}: {named_works(choice.always)}.")


def named_works(works: Iterable[Work]) -> str:
    named = [place if place == work else f"{place} ({work})" for place, work in sorted(works)]
    rest = f"; and {len(named) - 8:,} more" * (len(named) > 8)
    return "; ".join(named[:8]) + rest or "nothing"


def _print_figures(rows: list[Record], run: Account) -> None:
    """A row for each subject and a column for each figure."""
    cells: dict[str, dict[str, str]] = defaultdict(dict)
    for row in rows:
        cells[row["subject"]][run.title(row)] = rounded(row["value"], row["standard_error"])
    alike = defaultdict(list)
    for subject, values in cells.items():
        alike[tuple(values)].append(subject)
    for titles, subjects in alike.items():
        for start in range(0, len(titles), _FIGURES_ACROSS):
            shown = titles[start : start + _FIGURES_ACROSS]
            body = [[subject, *(cells[subject][title] for title in shown)] for subject in subjects]
            print()
            print_table(["", *shown], body, [False] + [True] * len(shown))
