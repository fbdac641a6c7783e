"""What a route's closure costs its users."""

from collections.abc import Iterator

from ...data_contracts.traffic import CLOSURE_COST, USER_COSTS
from ..blocks import Answer, Block, tabulate
from ..charts import bars
from ..view import View
from .changes import headlines


def traffic(view: View) -> Iterator[Block]:
    t, costs = view.words, view[CLOSURE_COST]
    if costs.empty:
        yield from headlines(view)
        return
    worst = costs.loc[costs.total.idxmax()]
    yield Answer(
        t(
            "Each day that “{route}” is closed costs road users {cost}.",
            route=worst.route,
            cost=t.cell(worst, "total", "money"),
        )
    )
    parts = {name: (t.term(name), "money") for name in ("total", *USER_COSTS)}
    columns = {"route": t("Route"), **parts}
    if len(costs) > 1:
        yield bars(t, t("Users' loss for a day closed"), costs, columns)
    else:
        yield tabulate(t, t("Users' loss for a day closed"), costs, columns)
