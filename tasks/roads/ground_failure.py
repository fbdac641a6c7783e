"""Road on ground that can fail: its curves for displacement, beside a closure model's rates."""

import io
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ... import library
from ...data_contracts.columns import STRUCTURE
from ...data_contracts.fragility import FRAGILITY_CURVES
from ...labels import Label, how_many, joined_by, list_of, term
from ...models import draws
from ...models.arrays import Bools, Floats
from ...models.risk.causes import Cause
from ...models.risk.earthquakes import Earthquakes
from ...models.roads.causes import Work
from ...models.roads.closures import Closures
from ...problems import InputError, Problem
from ...steps.joins import Known
from ...steps.step import Step
from ..fragility.fragility_curves import other_curves_of
from ..risk.causes import check_curves
from .bridges import closing_states, is_bridge, refuse_untimed
from .closure_model import ClosureModel, with_model_classes
from .kinds import RoadRecovery
from .layout import Layout
from .names import described

_ANY_ROAD, _TUNNEL = "road", "tunnel"
_WIDTH_KM = 0.23  # of a grid square from north to south, which is its shorter side


@dataclass(frozen=True)
class FailingRoads:
    """All the road in a square whose ground fails is one unit, however it is cut into links.

    Road that only clips a square has a share of the chance, by its length over the square's width.
    Otherwise works on a few metres at a corner would seem to save as much as on a whole crossing.
    """

    pieces: dict[str, pd.DataFrame] = field(default_factory=dict)  # by cause, where it can close
    units: dict[str, pd.DataFrame] = field(default_factory=dict)  # one for each link and square
    curves: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)  # by cause and kind

    @classmethod
    def of(
        cls,
        settings: RoadRecovery,
        step: Step,
        layout: Layout,
        model: ClosureModel,
        pieces: pd.DataFrame,
        earthquakes: Earthquakes,
    ) -> "FailingRoads":
        """Each piece has its `place` among the earthquakes'."""
        causes = [cause for cause in earthquakes.causes if cause.name != "tsunami"]
        if not (causes and len(pieces)):
            return cls()
        links, (table, path) = layout.links, _road_curves(settings, step)
        as_dry = pieces.assign(cause="shaking")
        pieces = with_model_classes(step, model, links, as_dry, step.path_of(settings.roads))
        pieces["structure"] = _structures(step, links, table, path)[pieces.link]
        _check(step, links, pieces, earthquakes, path)
        pieces = pieces.dropna(subset="structure")
        pieces["kind"] = pieces.structure + " " + pieces.model_class.astype("str")
        found = cls()
        for cause in causes:
            own = found.pieces[cause.name] = pieces[cause.acts[pieces.place]]
            found.units[cause.name] = _units(own, cause, earthquakes, step.study["seed"])
            fitted = cause.name in model.detailed_causes and not settings.road_curves
            for row in own.drop_duplicates("kind").itertuples():
                states = table[table.structure == row.structure]
                if fitted:
                    times = model.durations("shaking", row.model_class, cause.name).iloc[-1]
                    states = states[:1].assign(
                        days_median=np.exp(times.log_mean), days_beta=times.log_sd
                    )
                found.curves[cause.name, row.kind] = states
        _note_overlap(step, found.causes, model, bool(settings.road_curves))
        _note_bridges_as_road(step, links, pd.concat(found.pieces.values()).link)
        return found

    @property
    def causes(self) -> list[str]:
        return list(self.units)

    def closures(self, cause: str, links: Bools | None, work: Work) -> Closures:
        units = self.units[cause]
        units = units if links is None else units[links[units.link]]
        parts = [Closures.none()]
        for kind, own in units.groupby("kind"):
            if len((states := closing_states(self.curves[cause, str(kind)], work))[0]):
                link, key, place = (own[name].to_numpy() for name in ("link", "key", "place"))
                found = Closures.of_structures(link, -1, key, place, states)
                parts.append(
                    found.marked(shared=own.shared.to_numpy(), probability=own.share.to_numpy())
                )
        return Closures.joined(parts, np.zeros(0))

    def share_of_square(self, cause: str, closures: Closures) -> Floats:
        """Return by mode of that cause's closures its link's length there, in units of road."""
        units = self.units[cause].set_index(["link", "place"])
        own = units.loc[pd.MultiIndex.from_arrays([closures.modes.link, closures.modes.place])]
        return (own.length_km / _WIDTH_KM / own.share).to_numpy()


def _units(pieces: pd.DataFrame, cause: Cause, earthquakes: Earthquakes, seed: int) -> pd.DataFrame:
    """Return for each link and square the piece that is likeliest to fail, with all their length.

    Since a square fails as one, the others can't fail without it.
    """
    place = pieces.place.to_numpy()
    shaking = earthquakes.ground if earthquakes.annual else earthquakes.median()
    pieces = pieces.assign(
        key=draws.bits(
            draws.keys(seed, "road on failed ground", [cause.name]), cause.square[place]
        ),
        weakness=cause.chance.sum(axis=1)[cause.row].max(axis=0)[place],
        shaking=shaking[place],
    )
    pieces["share"] = (pieces.groupby("key").length_km.transform("sum") / _WIDTH_KM).clip(upper=1)
    pieces["length_km"] = pieces.groupby(["link", "key"]).length_km.transform("sum")
    units = pieces.sort_values(["link", "key", "weakness", "shaking"], kind="stable")
    units = units.drop_duplicates(["link", "key"], keep="last")
    return units.assign(shared=units.key.duplicated(keep=False))


def _road_curves(settings: RoadRecovery, step: Step) -> tuple[pd.DataFrame, str]:
    """Return the roads' curves in `pgd_cm`, mildest first, and where they are from."""
    if not (name := settings.road_curves):
        message = (
            "Road on failed ground takes the curves of the library's hazus_roads, which are "
            "American. On Noto 2024, landslides with them closed about twice too many places. "
            "Liquefaction closed many times too many, and spoilt the order of inspection. "
            "'road_curves' replaces them."
        )
        step.note("assumption", "hazus_roads", message, caveat="assumed")
        return pd.read_csv(io.BytesIO(library.content("hazus_roads")), comment="#"), "hazus_roads"
    table, path = other_curves_of(step, name).sort_values("state"), step.path_of(name)
    if len(step.table(name, FRAGILITY_CURVES)) or (table.measure != "pgd_cm").any():
        message = (
            "a road's curves must all be in pgd_cm, since the closure model gives its closures by "
            "shaking and by tsunami. 'where' can choose those rows."
        )
        raise InputError(Problem(path, "measure", message))
    refuse_untimed(table, path, "a road's")
    return table, path


def _structures(step: Step, links: pd.DataFrame, curves: pd.DataFrame, path: str) -> np.ndarray:
    """Return by link the structure whose curves it takes, or None."""
    known, given = Known(step.muted(), STRUCTURE, curves.structure, path), set(curves.structure)
    wanted = links.road_class.astype("str").mask(links.tunnel.fillna(False), _TUNNEL)
    found = {}
    for name in wanted.unique():
        choices = (known.name(word, path) for word in [name, *[_ANY_ROAD] * (name != _TUNNEL)])
        found[name] = next((word for word in choices if word in given), None)
    if not any(found.values()):
        message = (
            f"no road takes its curves. Name each for a road_class, of {list_of(found)}, or "
            f"'{_ANY_ROAD}' for any class."
        )
        raise InputError(Problem(path, "structure", message))
    return wanted.map(found).to_numpy(object)


def _check(
    step: Step, links: pd.DataFrame, pieces: pd.DataFrame, earthquakes: Earthquakes, path: str
) -> None:
    def describe(chosen: Bools) -> str:
        own = links.iloc[pieces.link[chosen].unique()]
        count, names = how_many(len(own), "link"), list_of(described(own), 8)
        if own.tunnel.fillna(False).all():
            return Label("counted_tunnels", "{count} of tunnel ({names})", count=count, names=names)
        return Label("counted_links", "{count} ({names})", count=count, names=names)

    has_curves = pieces.structure.notna().to_numpy()
    by_model = np.isin(earthquakes.cause_names, ["shaking", "tsunami"])
    check_curves(
        step, earthquakes, pieces.place.to_numpy(), has_curves[:, None] | by_model, path, describe
    )


def _note_overlap(step: Step, causes: list[str], model: ClosureModel, own_times: bool) -> None:
    if added := [term(cause) for cause in causes if cause not in model.detailed_causes]:
        said = Label(
            "closures_overlap",
            "The closure model already holds some closures by {cause}, and can't part them from "
            "the rest. Those of the ground's model are added, so the sum is an upper estimate.",
            cause=joined_by(" and ", added),
        )
        step.note("assumption", "closures_overlap", said, caveat="assumed")
    if replaced := [term(cause) for cause in causes if cause in model.detailed_causes]:
        times = Label("times_of_model", " They last for the closure model's days for that cause.")
        said = Label(
            "closures_replaced",
            "Closures by {cause} come from the ground's model, in place of the closure model's "
            "share of them.{times}",
            cause=joined_by(" and ", replaced),
            times="" if own_times else times,
        )
        step.note("assumption", "closures_replaced", said)


def _note_bridges_as_road(step: Step, links: pd.DataFrame, link: pd.Series) -> None:
    if len(bare := links[is_bridge(links) & links.index.isin(link)]):
        said = Label(
            "bridges_fail_as_road",
            "{count} on ground that can fail, with no curves but the road's: {links}. "
            "'bridge_curves' gives bridges their own.",
            count=how_many(len(bare), "bridge link"),
            links=list_of(described(bare), 8),
        )
        step.note("warning", "bridges_fail_as_road", said, len(bare), caveat="assumed")
