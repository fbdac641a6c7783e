"""One earthquake on the roads, in the tables that all subjects share; and its closures by day."""

from functools import partial

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from ...data_contracts.outcomes import ALL
from ...data_contracts.roads.recovery import CLOSURES_BY_DAY
from ...labels import Label
from ...models.arrays import Bools, Floats
from ...models.risk.sampling import in_chunks
from ...models.risk.subject import Outcomes
from ...models.roads.recovery import Recovery
from ...steps.step import Parts
from ..risk.driver import Assessment
from ..risk.inspections import ranked_for_inspection
from .known import has_happened
from .network import ShakenNetwork
from .ranking import gathered

_ALL_ROADS = Label("all_roads", "All roads")


def aftermath_parts(
    network: ShakenNetwork,
    assessment: Assessment,
    routes: list[Recovery],
    reached: sparse.csr_array,
) -> Parts:
    settings, step, layout, draws = network.settings, network.step, network.layout, network.draws
    day = network.known.reported.day if network.known else 0.0
    if routes:
        loosest = np.column_stack([route.day_met[:, -1] for route in routes])
        assessment.stops("route", list(layout.routes.by_name), draws, loosest, day)
    if layout.access:
        assessment.stops("place", layout.access.joined.site, draws, reached, day)
    happened = has_happened(settings, step)
    if not happened and settings.cost_per_closure is None:
        return
    days = np.union1d([0, day], settings.days)
    counts = closure_counts(network, days)
    if settings.cost_per_closure is not None:
        outcomes = Outcomes(settings.cost_per_closure * counts[:, :1], counts[:, :1])
        assessment.losses([ALL], draws, outcomes, {ALL: _ALL_ROADS})
    if not settings.crews:  # with which they would have to queue
        mean = draws.traced_total(counts)
        columns = {"day": days, **mean.columns("closures")}
        for level in (10, 50, 90):
            columns |= draws.quantile(counts, level / 100).columns(f"p{level}_closures")
        yield CLOSURES_BY_DAY, pd.DataFrame(columns)
        figure = Label("closures_in_all", "Places closed")
        step.headline(_ALL_ROADS, figure, mean[0])
    if happened:
        yield from ranked_for_inspection(step, str(settings.shaking), _items(network)).items()


def closure_counts(network: ShakenNetwork, days: Floats, links: Bools | None = None) -> Floats:
    """By draw and day, on some links or on all."""
    closures, draws = network.each_once(), network.draws
    if links is not None:
        closures = closures.take(links[closures.modes.link])
    work, cost = partial(closures.counts, days), 4 * (1 + len(closures))
    chunks = in_chunks(work, draws.event, draws.number, cost, network.step.workers)
    return np.vstack([part for _, part in chunks]).astype(float)


def _items(network: ShakenNetwork) -> pd.DataFrame:
    """Stretches apart from their bridges, and bridges."""
    links, bridges, known = network.links, network.bridges, network.known
    run, closures = links.run.to_numpy(), network.guesses
    of_ground = closures.take(closures.modes.bridge < 0)
    stretches = pd.DataFrame(
        {
            "name": links.groupby("run").stretch.first(),
            "probability": of_ground.chance(run[of_ground.modes.link], run.max() + 1),
            "geometry": gathered(links, run),
        }
    )
    own = network.of_bridges
    spans = bridges[["name"]].assign(
        probability=own.chance(own.modes.bridge, len(bridges)),
        geometry=shapely.points(bridges[["lon", "lat"]].to_numpy(float)),
    )
    stretches["reported"] = spans["reported"] = None
    if known:
        lasts = known.on_links.end > known.reported.day
        closed, reopened = known.on_links.link[lasts], known.on_links.link[~lasts]
        # A stretch stays among those to inspect while any of it is unreported.
        cleared = pd.Series(links.index.isin(reopened)).groupby(run).all()
        stretches.loc[cleared, "reported"] = "reopened"
        stretches.loc[np.unique(run[closed]), ["reported", "probability"]] = "closed", 1.0
        spans.loc[bridges.link.isin(set(reopened) - set(closed)), "reported"] = "reopened"
    return pd.concat([stretches, spans] if len(spans) else [stretches], ignore_index=True)
