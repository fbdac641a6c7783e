"""Links, stretches and named roads, by what would be saved if they could not close."""

from collections.abc import Iterator

import pandas as pd

from ....data_contracts.works import unit_of_days
from ...blocks import Block, Columns, tabulate
from ...words import Words


def in_days(t: Words, days_counted: str, annual: bool) -> str:
    """The unit."""
    return t.term(unit_of_days(days_counted, annual))


def best_first(t: Words, rows: pd.DataFrame, saved: str) -> pd.DataFrame:
    """With `place`, the rank as it is shown."""
    rows = rows[rows[saved] > 0].sort_values(saved, ascending=False, kind="stable")
    return rows.assign(place=shown_ranks(t, rows))


def shown_ranks(t: Words, rows: pd.DataFrame) -> list[str]:
    ranks = zip(rows["rank"], rows.tied.fillna(False), strict=True)
    shown = (t("{rank} (tied)", rank=rank) if tied else str(rank) for rank, tied in ranks)
    return [text.replace(" ", "\N{NO-BREAK SPACE}") for text in shown]


def named_links(t: Words, links: pd.DataFrame, saved: str) -> pd.DataFrame:
    """With `link`, its name and id."""
    name = links.stretch.where(links.bridge_name.isna(), links["name"])
    link = (name + " [" + links.link_id + "]").fillna(links.link_id)
    return best_first(t, links.assign(link=link), saved)


def columns_of(t: Words, saved: str, unit: str) -> Columns:
    return {
        "place": t("Rank"),
        "name": t("Where"),
        saved: (t("Saved if it could not close ({unit})", unit=unit), "number"),
        "length_km": (t("Length (km)"), "number"),
    }


def caption(t: Words) -> str:
    return t("Savings don't add up. Ranks that the draws can't tell apart are tied.")


def by_level(t: Words, rows: pd.DataFrame, saved: str, unit: str, of: str) -> Iterator[Block]:
    titles = {
        "stretch": t("{of}: the critical stretches between junctions", of=of),
        "road": t("{of}: the critical roads, each as a whole", of=of),
        "link": t("{of}: the critical links", of=of),
    }
    for level, title in titles.items():
        if len(own := best_first(t, rows[rows.level == level], saved)):
            own["name"] += (" [" + own.asset + "]").where(own.asset != own["name"], "")
            columns = columns_of(t, saved, unit)
            yield tabulate(t, title, own, columns, caption(t), 10, folded=level == "link")
