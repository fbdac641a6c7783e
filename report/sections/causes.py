"""How much of a loss and a stop is from each cause, and where each does its damage."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.curves import CAUSES
from ...data_contracts.outcomes import ALL, ASSET_CAUSES, DAYS_BY_CAUSE, LOSS_BY_CAUSE
from ...data_contracts.twins import Twin
from ..blocks import Answer, Block, Columns, tabulate, with_unit
from ..view import View

_MOST_LISTED = 30


def by_cause(view: View) -> Iterator[Block]:
    """Yield nothing for a step whose only cause is shaking."""
    for annual in (False, True):
        yield from _shares(view, annual)
        yield from _maps(view, annual)


def _shares(view: View, annual: bool) -> Iterator[Block]:
    t = view.words
    loss, money = _largest_first(view, LOSS_BY_CAUSE, annual, "mean_loss")
    stops, days = _largest_first(view, DAYS_BY_CAUSE, annual, "expected_days")
    if len(leading := loss if len(loss) else stops):
        own = leading[(leading.subject == leading.subject.iloc[0]) & (leading.share > 0)]
        shares = t.listing(
            t("{share} from {cause}", share=t.cell(row, "share", "percent"), cause=_noun(view, row))
            for _, row in own.iterrows()
        )
        if len(loss):
            yield Answer(t("Of the loss, by cause: {shares}.", shares=shares))
        else:
            subject = t.term(own.subject.iloc[0])
            yield Answer(
                t("Of the days lost by {subject}: {shares}.", subject=subject, shares=shares)
            )
    for rows, title, figure, caption in (
        (
            loss,
            t("Loss by cause"),
            {money: (t("Expected loss a year") if annual else t("Mean loss"), "money")},
            t("A unit's loss goes to the cause that set it, so the causes add up."),
        ),
        (
            stops,
            t("Days stopped by cause"),
            {days: (t("Days a year") if annual else t("Mean days"), "number")},
            t("A stop goes to the cause that set its length, so the causes add up."),
        ),
    ):
        if len(rows):
            columns: Columns = {"subject": (t("Subject"), "term"), "cause": (t("Cause"), "term")}
            columns |= figure | {"share": (t("Share"), "percent")}
            yield tabulate(t, title, rows, columns, caption)


def _largest_first(view: View, table: Twin, annual: bool, figure: str) -> tuple[pd.DataFrame, str]:
    """Return the rows of the subjects that lose anything, the whole first, and their figure."""
    rows, column = view[table.of(annual)], table.column(figure, annual)
    total = rows.groupby("subject")[column].transform("sum")
    rows = rows.assign(whole=rows.subject == ALL, total=total)[total > 0]
    rows = rows.sort_values(["whole", "total", "subject", column], ascending=False)
    return rows if (rows.cause != "shaking").any() else rows[:0], column


def _noun(view: View, row: pd.Series) -> str:
    return view.words.term(row.cause).lower()


def _maps(view: View, annual: bool) -> Iterator[Block]:
    t, every = view.words, view[ASSET_CAUSES.of(annual)]
    every = every[every["geometry"].notna()]
    chance, loss = (ASSET_CAUSES.column(name, annual) for name in ("probability", "mean_loss"))
    header = t("Chance of damage in a year") if annual else t("Chance of damage")
    for cause in CAUSES[1:]:
        rows = every[every.cause == cause].sort_values([chance, "asset"], ascending=[False, True])
        if rows.empty:
            continue
        drawn, percent = view.map(every["geometry"]), 100 * rows[chance].to_numpy()
        shapes = np.asarray(rows["geometry"], object)
        if (is_line := shapely.length(shapes) > 0).any():
            drawn.coloured(shapes[is_line], percent[is_line], percent.max())
        if not is_line.all():
            lon, lat = shapely.get_coordinates(shapely.centroid(shapes[~is_line])).T
            drawn.dots(lon, lat, percent[~is_line], percent.max())
        columns: Columns = {
            "name": t("Asset"),
            chance: (header, "percent"),
            loss: (t("Expected loss a year") if annual else t("Mean loss"), "money"),
        }
        named = rows.assign(name=rows["name"].map(t.named))
        title = t("Damage from {cause}", cause=_noun(view, rows.iloc[0]))
        table = tabulate(t, "", named, columns, most=_MOST_LISTED)
        yield drawn.chart(title, table, with_unit(t, header, "%"))
