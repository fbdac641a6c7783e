"""The analysis road_recovery, and its tables of links, bridges, crews and closures by day."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from ...data_contracts.outcomes import ALL
from ...data_contracts.roads import recovery as contracts
from ...data_contracts.roads.network import ROAD_LINKS
from ...labels import Label
from ...models.arrays import Ints
from ...models.risk.estimates import Estimate, ranks
from ...models.risk.subject import Outcomes
from ...models.roads.closures import Closures
from ...models.roads.failure_modes import CAUSE_NAMES
from ...models.roads.recovery import Realizations
from ...problems import InputError, Problem, raise_if_any
from ...steps.step import Parts, Step, Tables, joined
from ..risk.driver import Assessment, ranked_for_inspection
from ..risk.earthquakes import check_places, is_scattered
from .choosing import Offer
from .closure_model import ClosureModel, with_model_classes
from .exposure import load_maps, places_of, road_pieces
from .kinds import RoadRecovery
from .known import has_happened
from .layout import Layout, gathered
from .network import ShakenNetwork, read_crews
from .recovery_tables import COUNTS, closed_columns, figure_of, isolation_parts, route_parts
from .shaken import felt, without_one_flood
from .works import programme_parts

_ALL_ROADS = Label("all_roads", "All roads")
_FEWER, _MORE = 8, 3  # crews that are also tried


def check(settings: RoadRecovery, step: Step) -> None:
    def names() -> None:
        layout = Layout.of(settings, step)
        if settings.retrofits:
            Offer.of(settings.retrofits, step, layout)
        read_crews(step, layout, settings.crews, settings.crew_order)

    def hazard() -> None:
        if settings.sources or settings.shaking in step.upstream:
            links = step.table(settings.roads, ROAD_LINKS)
            pieces = road_pieces(step, links, load_maps(step, settings.maps), settings.ground)
            if len(shaken := felt(settings, pieces)):
                places = places_of(step, settings.roads, links, shaken)
                check_places(step, without_one_flood(settings), places)
            if settings.closure_model is None:
                path = step.path_of(settings.roads)
                with_model_classes(step, ClosureModel.built_in(), links, pieces, path)

    raise_if_any([*_problems_of(names), *_problems_of(hazard)])


def _problems_of(trial: Callable[[], None]) -> list[Problem]:
    try:
        trial()
    except InputError as error:
        return list(error.problems)
    return []


def compute(settings: RoadRecovery, step: Step) -> Tables:
    network = ShakenNetwork.of(settings, step)
    links, assessment = network.layout.links, Assessment(step, network.risk.events)
    tables = joined(_parts(settings, step, network, assessment))
    states = links[["name", "geometry"]].assign(asset=links.link_id, state="closed", severity=1)
    assessment.damage(states, network.risk.closures_by_link)
    return tables | assessment.tables()


def _parts(
    settings: RoadRecovery, step: Step, network: ShakenNetwork, assessment: Assessment
) -> Parts:
    annual, days = network.risk.events.annual, settings.days
    if annual:
        _note_annual(step, network, bool(settings.tsunami))
    else:
        yield contracts.LINK_RISK, _link_risk(network)
    if settings.bridge_curves:
        yield contracts.BRIDGE_RISK, _bridge_risk(network)
    drawn = network.risk.realizations([] if annual else days)
    for name, route in zip(network.layout.routes, drawn.routes, strict=True):
        for table, rows in route_parts(step, network, name, route, settings.flow_loss_limits, days):
            yield table, rows.assign(route=name)
    if settings.places:
        yield from isolation_parts(step, network, drawn.reached, days)
        if not (annual or is_scattered(step, settings)):
            message = Label(
                "shaking_exact",
                "The shaking of '{name}' is taken as exact. With its scatter, which 'variability: "
                "{{}}' adds, more places are usually cut off.",
                name=settings.shaking,
            )
            step.note("assumption", "shaking_exact", message, caveat="assumed")
    if len(network.risk.closures.causes) > 1:
        _days_by_cause(network, assessment, drawn)
        _where_by_cause(network, assessment)
    if not annual:
        yield from _aftermath(settings, step, network, assessment, drawn)
    if settings.crews:
        yield from _crew_parts(step, network, settings.crews)
    if settings.budgets:
        yield from programme_parts(settings, step, network)


def _note_annual(step: Step, network: ShakenNetwork, has_tsunami: bool) -> None:
    draws = network.risk.draws
    message = (
        f"{np.count_nonzero(draws.count):,} of {len(draws.count):,} ruptures are drawn, "
        f"{len(draws):,} times in all. The slight ones are chosen by lot, and stand for the rest."
    )
    step.note("info", "ruptures_sampled", message, int(np.count_nonzero(draws.count)))
    if not has_tsunami:
        step.note("assumption", "no_tsunami", "The annual figures have no tsunami.")
    if not len(network.of_roads):
        return
    share, low, high = network.outside_fitted_range()
    if share > 0.01:
        said = Label(
            "annual_outside_fitted_range",
            "{share:.0%} of the closures in a year come of shaking outside the "
            "jma_intensity that the model was fitted on, {low:.3g} to {high:.3g}.",
            share=share,
            low=low,
            high=high,
        )
        step.note("warning", "outside_fitted_range", said, share)


def _link_risk(network: ShakenNetwork) -> pd.DataFrame:
    worst = network.pieces.groupby("link")[["jma_intensity", "depth_m"]].max()
    worst = worst.reindex(network.layout.links.index)
    return network.layout.links.assign(
        greatest_intensity=worst.jma_intensity,
        greatest_depth_m=worst.depth_m.fillna(0),
        **closed_columns(network.risk.link_risk),
    )


def _bridge_risk(network: ShakenNetwork) -> pd.DataFrame:
    layout, own = network.layout, network.of_bridges
    table = layout.bridges.table.join(layout.links[["link_id", "stretch"]], on="link")
    table, owners = table.assign(status="joined"), (own.modes.bridge, len(table))
    if network.risk.events.annual:
        table["closures_per_year"] = network.risk.closing(own, *owners)
    else:
        table = table.assign(**closed_columns(own.risk(*owners, network.risk.horizon_days)))
    off = layout.bridges.off.assign(status="off_network")
    return pd.concat([table, off] if len(off) else [table], ignore_index=True)


def _days_by_cause(network: ShakenNetwork, assessment: Assessment, drawn: Realizations) -> None:
    """Record those of each route at its loosest limit, of each place, and of all the places."""
    risk, causes, access = network.risk, network.risk.closures.causes, network.layout.access
    present = [CAUSE_NAMES.index(cause) for cause in causes]

    def record(subject_type: str, names: Iterable[str], days: Estimate) -> None:
        for at, name in enumerate(names):
            if np.isfinite(days.value[at]).all():  # else no draw stopped it
                assessment.days_by_cause(subject_type, name, causes, days[at][present])

    for at, (name, route) in enumerate(zip(network.layout.routes, drawn.routes, strict=True)):
        met, mean = route.day_met[:, -1:], risk.route_days(at, route, in_horizon=False)[-1:]
        cause = route.cause[met[:, 0] > 0, -1]
        record("route", [name], risk.by_cause(sparse.coo_array(met), cause, mean))
    if access:
        total, each = risk.place_days(drawn.reached, in_horizon=False)
        record("place", access.joined.site, risk.by_cause(drawn.reached, drawn.cause, each))
        # All the places' days are their mean, weighted by people.
        days, weight = sparse.coo_array(drawn.reached), access.joined.weight.to_numpy(float)
        together = (days.data * weight[days.col], (days.row, 0 * days.col)), (days.shape[0], 1)
        mean = total.times(np.ones(1) / (weight.sum() or 1))
        record("place", [ALL], risk.by_cause(sparse.coo_array(*together), drawn.cause, mean))


def _where_by_cause(network: ShakenNetwork, assessment: Assessment) -> None:
    """Record how each cause closes each link, with its bridges, and each bridge alone."""
    links, bridges, risk = network.layout.links, network.shaken.bridges, network.risk
    spans = bridges[["name"]].assign(
        asset="bridge " + bridges.bridge.astype("str"),
        geometry=shapely.points(bridges[["lon", "lat"]].to_numpy(float)),
    )
    owners = {"link": links.assign(asset=links.link_id)} | ({"bridge": spans} if len(spans) else {})
    for owner, assets in owners.items():
        closing = []
        for _, own in risk.closures.by_cause():
            own = own.take(getattr(own.modes, owner) >= 0)
            closing.append(risk.closing(own, getattr(own.modes, owner), len(assets)))
        assessment.asset_causes(assets, risk.closures.causes, np.array(closing))


def _aftermath(
    settings: RoadRecovery,
    step: Step,
    network: ShakenNetwork,
    assessment: Assessment,
    drawn: Realizations,
) -> Parts:
    """Record one earthquake's stops and cost, and yield its closures by day and what to inspect."""
    layout, draws = network.layout, network.risk.draws
    day = network.known.reported.day if network.known else 0.0
    if drawn.routes:
        loosest = np.column_stack([route.day_met[:, -1] for route in drawn.routes])
        assessment.stops("route", list(layout.routes), draws, loosest, day)
    if layout.access:
        assessment.stops("place", layout.access.joined.site, draws, drawn.reached, day)
    happened = has_happened(settings, step)
    if not happened and settings.cost_per_closure is None:
        return
    days = np.union1d([0, day], settings.days)
    counts, made = network.risk.counts_and_causes(days)
    if settings.cost_per_closure is not None:
        outcomes = Outcomes(settings.cost_per_closure * counts[:, :1], counts[:, :1])
        assessment.losses([ALL], draws, outcomes, {ALL: _ALL_ROADS})
        causes = network.risk.closures.causes or ["shaking"]
        cost = settings.cost_per_closure * made[:, list(map(CAUSE_NAMES.index, causes))]
        assessment.loss_by_cause(ALL, causes, draws.total(cost), _ALL_ROADS)
    if not settings.crews:  # with which they would have to queue
        mean = draws.traced_total(counts)
        columns = {"day": days, **mean.columns("closures")}
        for level in (10, 50, 90):
            columns |= draws.quantile(counts, level / 100).columns(f"p{level}_closures")
        yield contracts.CLOSURES_BY_DAY, pd.DataFrame(columns)
        figure = Label("closures_in_all", "Places closed")
        step.headline(_ALL_ROADS, figure, mean[0])
    if happened:
        yield from ranked_for_inspection(step, str(settings.shaking), _to_inspect(network)).items()


def _to_inspect(network: ShakenNetwork) -> pd.DataFrame:
    """Return the stretches, apart from their bridges, and then the bridges."""
    links, bridges, known = network.layout.links, network.shaken.bridges, network.known
    run, closures = links.run.to_numpy(), network.unreported
    of_road, several = closures.take(closures.modes.bridge < 0), len(closures.causes) > 1
    stretches = pd.DataFrame(
        {
            "name": links.groupby("run").stretch.first(),
            **_likeliest(of_road, lambda own: run[own.modes.link], run.max() + 1, several),
            "geometry": gathered(links, run),
        }
    )
    spans = bridges[["name"]].assign(
        **_likeliest(network.of_bridges, lambda own: own.modes.bridge, len(bridges), several),
        geometry=shapely.points(bridges[["lon", "lat"]].to_numpy(float)),
    )
    stretches["reported"] = spans["reported"] = None
    if known:
        lasts = known.on_links.end > known.reported.day
        closed, reopened = known.on_links.link[lasts], known.on_links.link[~lasts]
        # A stretch stays among those to inspect while any of it is unreported.
        cleared = pd.Series(links.index.isin(reopened)).groupby(run).all()
        stretches.loc[cleared, "reported"] = "reopened"
        told = ["reported", "probability", "cause"]
        stretches.loc[np.unique(run[closed]), told] = "closed", 1.0, None
        spans.loc[bridges.link.isin(set(reopened) - set(closed)), "reported"] = "reopened"
    return pd.concat([stretches, spans] if len(spans) else [stretches], ignore_index=True)


def _likeliest(
    closures: Closures, owner: Callable[[Closures], Ints], owners: int, several: bool
) -> dict[str, Any]:
    """Return each owner's chance of closing, and its likeliest cause if the step has `several`."""
    chance = closures.chance(owner(closures), owners)
    each = {name: own.chance(owner(own), owners) for name, own in closures.by_cause() if several}
    cause = pd.DataFrame(each).idxmax(axis=1).where(chance > 0).to_numpy() if each else None
    return {"probability": chance, "cause": cause}


def _crew_parts(step: Step, network: ShakenNetwork, crews: int) -> Parts:
    risk, (rule, crewed) = network.risk, network.risk.crew_order
    counts = range(max(1, crews - _FEWER), crews + _MORE + 1)
    by_count = risk.days_by_crews([*counts, 0])
    table = pd.DataFrame(
        {"crews": counts, "crew_order": rule, "days_counted": network.days_counted}
    )
    for within, ending in COUNTS:
        days = by_count[int(within)]
        lost, saved = risk.draws.total(days), risk.draws.traced_total(-np.diff(days[:, :-1]))
        table = table.join(pd.DataFrame(saved.columns("days_saved" + ending), table.index[1:]))
        table = table.assign(
            **lost[:-1].columns("days" + ending), **lost[-1].columns("days_no_limit" + ending)
        )
        step.headline(
            Label("crews_of", "{count} crews", count=str(crews)),
            figure_of(network, Label("next_crew_saves", "Saved by one more crew"), within),
            saved[counts.index(crews)],
            network.unit_of_days,
        )
    yield contracts.CREW_SAVINGS, table
    links = network.layout.links.assign(priority=crewed.priority)
    links = links[(crewed.priority > 0) & (not rule.endswith("_first"))]
    rows = links.groupby("run").agg({"stretch": "first", "priority": "max"})
    lines = gathered(links, links.run.to_numpy())
    yield contracts.CREW_PRIORITIES, rows.assign(rank=ranks(rows.priority), geometry=lines)
    message = (
        "Waits for a crew are in the figures of routes and places. Those of links, bridges, "
        "rankings and works have the working times alone."
    )
    step.note("assumption", "crews_not_ranked", message, caveat="assumed")
