"""How a forecast fared against what happened."""

import math
from collections.abc import Iterator

from ...data_contracts.scores import SCORE_COUNTS, SCORE_RANKING, SCORE_TERMS
from ..blocks import Answer, Block, Columns, Remark, tabulate
from ..charts import Axis, Series, curves
from ..view import View
from ..words import Style, significant


def score(view: View) -> Iterator[Block]:
    t = view.words
    for figure, rows in view[SCORE_COUNTS].sort_values("day").groupby("figure"):
        is_count = figure != "share_reopened"
        title = {
            "closed": t("Number closed"),
            "people_cut_off": t("People still cut off"),
            "share_reopened": t("Share of closures that had ended"),
        }[figure]
        style: Style = "number" if is_count else "percent"
        yield Answer(
            t(
                "{figure}: what happened was inside the 90% interval of “{forecast}” on "
                "{inside} of {count} days.",
                figure=title,
                forecast=view.settings["forecast"],
                inside=int(rows.inside.sum()),
                count=len(rows),
            )
        )
        days = t("Days after the earthquake") if is_count else t("Days since each closed")
        columns: Columns = {
            "day": (days, "number"),
            "observed": (t("Observed"), style),
            "p5": (t("5% point"), style),
            "p50": (t("Median"), style),
            "p95": (t("95% point"), style),
        }
        series = [
            Series(t("Forecast"), rows.day, rows.p50, (rows.p5, rows.p95), "marked"),
            Series.of(t("Observed"), rows, "day", "observed", form="points"),
        ]
        axes = Axis(days, log=rows.day.max() > 30 * rows.day.min() > 0), Axis(title, style)
        caption = t("The band is the forecast's 90% interval.")
        yield curves(t, title, series, *axes, caption, tabulate(t, "", rows, columns))
    if len(ranking := view[SCORE_RANKING]):
        found = ranking.set_index("ranked_by")
        yield Answer(
            t(
                "The first quarter of an inspection in the forecast's order finds {share} of the "
                "{count:,} damaged places. In order of intensity alone it finds {plain}.",
                share=t.cell(found.loc["forecast"], "found_in_first_quarter", "percent"),
                count=int(ranking.places.iloc[0]),
                plain=t.cell(found.loc["intensity"], "found_in_first_quarter", "percent"),
            )
        )
        columns = {
            "order": (t("Order"), "term"),
            "found_in_first_tenth": (t("Found in the first tenth"), "percent"),
            "found_in_first_quarter": (t("Found in the first quarter"), "percent"),
            "effort_left": (t("Effort left on reaching one"), "percent"),
        }
        caption = t(
            "Effort is length for roads and track, and else the number of assets. By chance, "
            "half would be left."
        )
        rows = ranking.assign(order="by_" + ranking.ranked_by)
        yield tabulate(t, t("How soon the damage is found"), rows, columns, caption)
    origin = view.origin(SCORE_TERMS)
    for row in view[SCORE_TERMS].itertuples():
        phrase = (
            "By “{evidence}”, closures lasted {factor} times as long as the closure model has it."
        )
        factor = math.exp(row.log_days)
        query = origin.query("exp(log_days)", origin.tests([row.read_at]))
        shown = t.link(significant(factor, 2), factor, query)
        yield Remark(t(phrase, evidence=view.settings[row.evidence], factor=shown))
