"""Derailment, viaducts and sewers."""

from collections.abc import Iterator

import pandas as pd

from ...data_contracts import assets as contracts
from ...data_contracts.contract import Contract
from ...data_contracts.hazard.curves import HAZARD_CURVES, SITE_HAZARD
from ...data_contracts.outcomes import ALL
from ..blocks import Answer, Block, Chart, Columns, Remark, tabulate
from ..charts import MOST_SERIES, bars, risk_curves
from ..queries import equal_to
from ..view import View
from . import causes, outcomes, works
from .hazard import fractile_name, hazard_curves

_TAIL_YEARS = (475, 2475, 10_000)


def asset_risk(view: View) -> Iterator[Block]:
    if not view.annual:
        return outcomes.one_earthquake(view)
    return _Assets(view).blocks()


class _Assets:
    def __init__(self, view: View) -> None:
        self._view, self._t = view, view.words
        self._drawn = not view.settings["hazard"]
        self._fractiles = list(view[contracts.GROUP_RISK].fractile.unique())
        self._fractile = min(sorted(self._fractiles), key=_distance_from_centre)
        self._assets = self._rows(contracts.ASSET_RISK).sort_values(["rank", "asset"])
        self._groups = self._rows(contracts.GROUP_RISK)

    def blocks(self) -> Iterator[Block]:
        t, view, text = self._t, self._view, ""
        if len(self._fractiles) > 1 or self._fractile != "mean":
            text = t("Hazard curve used: {name}.", name=fractile_name(t, self._fractile))
        yield from works.programmes(view)
        yield from self._answers()
        yield from (Answer(text), Remark(text)) if text else ()
        yield from self._risk_curves()
        if not self._drawn:
            hazard = view.named("hazard")
            table = hazard[SITE_HAZARD if hazard.kind == "site_hazard" else HAZARD_CURVES]
            yield from hazard_curves(view, table, list(self._assets.site.unique()), self._fractile)
        loss: Columns = {
            "annual_expected_loss": (t("Expected loss a year"), "money"),
            "life_cycle_risk": (t("Life-cycle risk"), "money"),
        }
        yield bars(
            t,
            t("Risk by asset"),
            self._assets,
            {"asset": t("Asset"), **loss, "asset_group": (t("Group"), "term")},
            t("Each is for one pier, as if it stood alone.") if view.kind == "viaduct" else "",
        )
        kinds = self._groups.query("asset_group == @ALL and consequence != 'total'")
        kinds = kinds.assign(consequence=kinds.consequence.map(t.term))
        yield bars(t, t("Risk by kind of loss"), kinds, {"consequence": t("Kind of loss"), **loss})
        if len(groups := self._groups.query("consequence == 'total'")) > 2:
            per_m: Columns = {"annual_loss_per_m": (t("Expected loss a year per m"), "money")}
            yield tabulate(
                t,
                t("Risk by group"),
                groups,
                {"asset_group": (t("Group"), "term"), **loss, **per_m},
            )
        yield from causes.by_cause(view)
        yield from outcomes.damage(view)
        yield from works.retrofits(view, self._fractile)

    def _rows(self, contract: Contract) -> pd.DataFrame:
        table = self._view[contract]
        return table[table.fractile == self._fractile]

    def _answers(self) -> Iterator[Answer]:
        t, settings = self._t, self._view.settings
        total = self._groups.query("asset_group == @ALL and consequence == 'total'").iloc[0]
        curve = self._rows(contracts.GROUP_RISK_CURVES)
        tail = curve.query("asset_group == @ALL and consequence == 'total'")
        tail = tail.set_index("return_period_years")
        period = next((years for years in _TAIL_YEARS if tail.loss[years]), _TAIL_YEARS[-1])
        text = t(
            "The expected loss is {loss} a year, or {life} over {years} years, discounted at "
            "{rate}. Once in {period} years an earthquake costs {tail} or more.",
            loss=t.cell(total, "annual_expected_loss", "money"),
            life=t.cell(total, "life_cycle_risk", "money"),
            years=settings["years"],
            rate=t.quantity(settings["discount_rate"], "percent"),
            period=t.quantity(period, "count"),
            tail=t.cell(tail.loc[period], "loss", "money"),
        )
        yield Answer(
            text if self._drawn else text + " " + t("That is if all assets suffer together.")
        )
        if len(derailments := self._rows(contracts.DERAILMENTS)):
            yield Answer(
                t(
                    "In a year, {count} derailments and {deaths} deaths are expected.",
                    count=self._added(derailments, "by_shaking + by_running_in"),
                    deaths=self._added(derailments, "deaths"),
                )
            )
        closures = self._rows(contracts.ROUTE_CLOSURE)
        for row in closures.nlargest(1, "annual_days_closed").itertuples():
            days = t.cell(row, "annual_days_closed")
            yield Answer(
                t(
                    "The route “{route}” is closed for {days} days a year.",
                    route=row.route,
                    days=days,
                )
            )
        if len(self._assets) > 1 and total.annual_expected_loss > 0 and closures.empty:
            worst = self._assets.iloc[0]
            loss = t.cell(worst, "annual_expected_loss", "money")
            yield Answer(
                t("The greatest risk is at “{asset}”: {loss} a year.", asset=worst.asset, loss=loss)
            )

    def _added(self, derailments: pd.DataFrame, amount: str) -> str:
        tests = [equal_to("fractile", self._fractile)]
        query = self._view.origin(contracts.DERAILMENTS).query(f"sum({amount})", tests)
        return self._t.figure(derailments.eval(amount).sum(), query)

    def _risk_curves(self) -> Iterator[Block]:
        t, totals = self._t, self._view[contracts.GROUP_RISK_CURVES].query("consequence == 'total'")
        ranked = self._groups.query("consequence == 'total' and asset_group != @ALL")
        names = list(ranked.sort_values("annual_expected_loss", ascending=False).asset_group)
        names = yield from self._view.first(
            names * (len(names) > 1), MOST_SERIES, t("Groups, by loss")
        )
        at_fractile = totals[totals.fractile == self._fractile]
        by_group = [
            (t("All") if n == ALL else n, at_fractile[at_fractile.asset_group == n])
            for n in (ALL, *names)
        ]
        yield self._curves(t("Risk curves"), by_group)
        if len(self._fractiles) > 1:
            whole = totals[totals.asset_group == ALL]
            ordered = sorted(self._fractiles, key=lambda name: name != self._fractile)
            shown = yield from self._view.first(ordered, MOST_SERIES + 1, t("Fractiles"))
            by_fractile = [(fractile_name(t, f), whole[whole.fractile == f]) for f in shown]
            yield self._curves(t("Risk under each hazard curve"), by_fractile)

    def _curves(self, title: str, parts: list[tuple[str, pd.DataFrame]]) -> Chart:
        t = self._t
        caption = (
            t("Assets are added draw by draw.")
            if self._drawn
            else t(
                "Assets are taken to suffer together: rare losses are high, and frequent ones low."
            )
        )
        return risk_curves(t, title, parts, caption, bands=False)


def _distance_from_centre(fractile: str) -> float:
    """The mean is best, and then the fractile nearest the median, as a share or a percentage.

    The view annual_losses chooses in the same way, with a tie going to the first by name.
    """
    try:
        level = float(fractile)
    except ValueError:
        return {"mean": -2, "median": -1}.get(fractile, 1)
    return abs(level / (100 if level > 1 else 1) - 0.5)
