"""The links, bridges and stretches that a study picks out by name."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.names import Naming, matching
from ...labels import how_many, list_of
from ...models.arrays import Bools, Floats, Ints
from ...problems import InputError, suggest
from ...steps.joins import Known
from ...steps.settings import Key
from ...steps.step import Step
from ..works.options import Retrofit, packages
from .layout import Layout, gathered
from .shaken import ShakenRoads

_NAMING = Naming("road")
_SHORTEST_M = 25.0  # a shorter stretch is a part of a junction, or a flaw of drawing


def _ids(links: pd.DataFrame) -> list[pd.Series]:
    return [links.link_id, links.link_id.str.replace(r"@\d+$", "", regex=True), links.road_id]


def _any_match(columns: Sequence[pd.Series], patterns: list[str]) -> Bools:
    names = pd.Series(pd.concat(columns).dropna().unique())
    found = names[np.array(matching(names, patterns), bool)]
    return np.any([column.isin(found) for column in columns], axis=0)


def _picked(step: Step, layout: Layout, given: list[str], key: Key) -> tuple[Bools, Bools, Bools]:
    """The links that are named as part of a road, those named by id, and the bridges."""
    links, bridges = layout.links, layout.bridges.table
    whole = [links.road, links.road_number, links.stretch]
    single = [*_ids(links), links.bridge_name, links["name"].where(links.bridge_name.notna())]
    own = [bridges.bridge, bridges["name"]]
    names = pd.concat([*own, *whole, *single]).dropna().drop_duplicates()
    patterns = Known(step, _NAMING, names, "the roads").patterns(given, key)
    for pattern in patterns:
        if not any(matching(names, [pattern])):
            message = f"no road, stretch, link or bridge is '{pattern}'."
            raise InputError(step.problem(key, message + suggest(pattern, names[:5000])))
    as_road = _any_match(whole, patterns)
    as_link = _any_match(single, [pattern for pattern in patterns if pattern != "*"]) & ~as_road
    span = layout.bridges.span
    on_named = as_road | as_link | ((span >= 0) & np.isin(span, span[as_link]))
    return as_road, as_link, on_named[bridges.link] | _any_match(own, patterns)


def links_named(step: Step, layout: Layout, names: list[str], key: Key) -> Bools:
    as_road, as_link, bridges = _picked(step, layout, names, key)
    named = as_road | as_link
    named[layout.bridges.table.link[bridges]] = True
    return named


@dataclass(frozen=True)
class Offer:
    """Assets are the bridges, and then the roads: whole stretches, or links that are named."""

    assets: pd.DataFrame
    of_link: Ints  # its asset
    # By asset and option. Option 0 is no work, and the rest are the `packages` of retrofits.
    cost: Floats  # infinite where it is not offered
    length_m: Floats  # the greatest that any of its retrofits is priced on
    structures: dict[str, str | None]  # by retrofit, that which a bridge is given

    @classmethod
    def of(
        cls,
        retrofits: dict[str, Retrofit],
        step: Step,
        layout: Layout,
        shaken: ShakenRoads | None = None,
    ) -> "Offer":
        """Without `shaken`, as for a check, every cause is taken to act everywhere."""
        links, bridges = layout.links, layout.bridges.table
        picked = {
            name: _picked(step, layout, retrofit.assets, ("retrofits", name, "assets"))
            for name, retrofit in retrofits.items()
        }
        ground_m = 1000 * links.length_km * (1 - layout.bridges.share)
        alone = np.any([as_link for _, as_link, _ in picked.values()], axis=0)
        link_id = _ids(links)[1]
        group, names = pd.factorize(link_id.where(alone, links.stretch), sort=True)
        title = (links.stretch + " [" + link_id + "]").where(alone, links.stretch)
        roads = pd.DataFrame(
            {
                "asset": names,
                "name": title.groupby(group).first(),
                "length_m": ground_m.groupby(group).sum(),
                "geometry": gathered(links, group),
            }
        )
        points = shapely.points(bridges[["lon", "lat"]].to_numpy(float))
        own = bridges[["name", "length_m"]].assign(asset=bridges.bridge, geometry=points)
        assets = pd.concat([own, roads] if len(own) else [roads], ignore_index=True)
        cost, length_m, structures = {}, {}, {}
        for name, retrofit in retrofits.items():
            as_road, as_link, on_bridges = picked[name]
            # Even the shortest stretch in a square closes when that fails, and so needs the work.
            for_shaking = "shaking" in retrofit.cause
            least_m = np.where(np.bincount(group, alone) > 0, 0, _SHORTEST_M * for_shaking)
            on_roads = np.bincount(group, as_road | as_link) > 0
            on_roads &= (roads.length_m.to_numpy() > least_m) | ("tsunami" in retrofit.cause)
            rows, structures[name] = _narrowed(step, layout, name, retrofit, on_bridges, on_roads)
            metres = assets.length_m.astype(float)
            if shaken and not for_shaking:
                pieces = shaken.exposed(retrofit.cause)
                exposed_m = 1000 * np.bincount(group[pieces.link], pieces.length_km, len(roads))
                metres[len(bridges) :] = exposed_m.clip(min=_SHORTEST_M)
                rows &= np.append(shaken.bridges[retrofit.cause].any(axis=1), exposed_m > 0)
                if not rows.any():
                    message = f"nothing that it is for can be closed by {list_of(retrofit.cause)}."
                    raise InputError(step.problem(("retrofits", name, "cause"), message))
            if retrofit.cost_per_m and len(bare := assets.asset[rows & metres.isna()]):
                message = f"{how_many(len(bare), 'bridge')} with no length_m: {list_of(bare)}."
                raise InputError(step.problem(("retrofits", name, "cost_per_m"), message))
            length_m[name] = metres.to_numpy()
            cost[name] = np.where(
                rows, retrofit.cost + retrofit.cost_per_m * metres.fillna(0), np.inf
            )
        none, options = np.zeros(len(assets)), packages(retrofits)
        costs = [none, *(np.sum([cost[name] for name in own], axis=0) for own in options)]
        lengths_m = [none, *(np.max([length_m[name] for name in own], axis=0) for own in options)]
        return cls(
            assets, len(bridges) + group, np.transpose(costs), np.transpose(lengths_m), structures
        )


def _narrowed(
    step: Step, layout: Layout, name: str, retrofit: Retrofit, bridges: Bools, roads: Bools
) -> tuple[Bools, str | None]:
    """Return by asset whether the retrofit is for it, and the structure that it gives a bridge."""
    key, present, structure = ("retrofits", name), layout.bridges.table.structure, None
    if (retrofit.set or "bridge" in (retrofit.structure or ())) and present.empty:
        message = "it is for bridges, which need 'bridge_curves'."
        raise InputError(step.problem(key, message))
    if set(retrofit.set) - {"structure"}:
        raise InputError(step.problem((*key, "set"), "it can set only a bridge's 'structure'."))
    if retrofit.set:
        structure = layout.bridges.curves.structure(step, retrofit.set["structure"], (*key, "set"))
        bridges = bridges & ((present != structure) | (retrofit.strength != 1)).to_numpy()
        roads = roads & False
    if words := retrofit.structure:
        others = [word for word in words if word not in ("bridge", "road")]
        if others and present.empty:
            message = (
                f"it must be 'road', or with 'bridge_curves' a bridge's, not {list_of(others)}."
            )
            raise InputError(step.problem((*key, "structure"), message))
        wanted = [
            layout.bridges.curves.structure(step, word, (*key, "structure")) for word in others
        ]
        bridges = bridges & (present.isin(wanted).to_numpy() | ("bridge" in words))
        roads = roads & ("road" in words)
    if not (bridges.any() or roads.any()):
        raise InputError(step.problem(key, "none of its assets is of a structure that it is for."))
    return np.append(bridges, roads), structure
