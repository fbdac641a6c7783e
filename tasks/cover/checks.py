"""Conflicts among a cover's settings, which are found before anything is computed."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...data_contracts.names import Lookup, Naming, folded
from ...problems import listing, suggest
from ...steps.settings import Key
from .terms import COVERS, FEWEST_TAIL_YEARS, KEEP, Layer, Option, Programme, hazards_of

Conflicts = Iterator[tuple[Key, str]]


def conflicts(settings: Programme, others: Mapping[str, Any]) -> Conflicts:
    options = settings.compared()
    analyses = dict.fromkeys(name for option in options.values() for name in option.losses or ())
    yield from _of_covers(settings, options)
    if KEEP in settings.options:
        yield ("options", KEEP), "this name is for doing nothing, which is always compared."
    if settings.years < (least := FEWEST_TAIL_YEARS / (1 - settings.confidence[-1])) - 1e-3:
        yield ("confidence",), f"{settings.confidence[-1]} needs 'years' of {least:,.0f} or more."
    for name in sorted(settings.part.keys() - analyses.keys()):
        yield ("part", name), "it is not among the losses."
    for name, option in options.items():
        key: Key = ("options", name) if name in settings.options else ("layers",)
        layers = {n: layer for n, layer in settings.layers.items() if n in (option.covers or ())}
        given = settings.options.get(name, Option())
        for message in (*_of_option(settings, option, given, others), *_overlap(layers)):
            yield key, message
    yield from of_losses({name: others[name] for name in analyses}, settings.part, annual=True)
    for name, terms in settings.parametric.items():
        if terms.station and (sources := hazards_of(others[settings.losses[0]])[0].sources):
            for key, message in terms.station.hazard(sources, settings).conflicts(others):
                yield ("parametric", name, "station", *key), message


def is_annual(analyses: Mapping[str, Any]) -> bool:
    """Say whether a portfolio adds annual risk: it does unless its parts share only one map."""
    sources = [hazards_of(settings)[0].sources for settings in analyses.values()]
    maps = {settings.shaking for settings in analyses.values()}
    on_one_source = len(set(sources)) == 1 and None not in sources
    return on_one_source or (any(sources) and (len(maps) > 1 or None in maps))


def of_losses(analyses: Mapping[str, Any], part: Mapping[str, str], annual: bool) -> Conflicts:
    """They must have losses in money, in the same earthquakes."""
    hazards = {name: hazards_of(settings)[0].sources for name, settings in analyses.items()}
    if not annual and not is_annual(analyses):
        hazards = {name: settings.shaking for name, settings in analyses.items()}
    for name, settings in analyses.items():
        if hazards[name] is None:
            needs = "'sources' with 'ground'" + ", or all of them one 'shaking'" * (not annual)
            yield ("losses",), f"'{name}' has no draws to add. Give it {needs}."
        if getattr(settings, "loss_per_day", 0) is None:
            yield ("losses",), f"'{name}' has no losses in money. Give it 'loss_per_day'."
        if name in part and not (hasattr(settings, "lines") or hasattr(settings, "measures")):
            yield ("part", name), "only lines and plans can be taken apart."
    if len(set(hazards.values()) - {None}) > 1:
        found = listing(f"'{name}' on '{hazard}'" for name, hazard in hazards.items() if hazard)
        yield (
            ("losses",),
            f"the analyses must be on one source model{' or map' * (not annual)}, but there are "
            f"{found}.",
        )


def _of_covers(settings: Programme, options: Mapping[str, Option]) -> Conflicts:
    bought = {name for option in options.values() for name in option.covers or ()}
    for group, covers in (("layers", settings.layers), ("parametric", settings.parametric)):
        for name in sorted(covers.keys() - bought):
            yield (group, name), "no option has it."
    for name in settings.parametric:
        if name in settings.layers:
            yield ("parametric", name), "a layer has this name too."


def _of_option(
    settings: Programme, option: Option, given: Option, others: Mapping[str, Any]
) -> Iterator[str]:
    def lines(losses: list[str], part: Mapping[str, str]) -> list[str]:
        return sorted(part.get(n, "all lines") for n in losses if hasattr(others[n], "lines"))

    covers, losses = [*settings.layers, *settings.parametric], option.losses or []
    for name in option.covers or ():
        if len(found := Lookup(COVERS, covers).matches(name)) > 1:
            yield Lookup(COVERS, covers).doubt(name, found)
        elif not found:
            yield f"there is no cover '{name}'.{suggest(name, covers)}"
    for name in sorted(given.part.keys() - set(losses)):
        yield f"its 'part' names '{name}', which is not among its losses."
    for name in losses:
        known = [*getattr(others[name], "measures", ()), "none"]
        plan = option.part.get(name, "none") if hasattr(others[name], "measures") else "none"
        for measure in (
            typed
            for typed in plan.split("+")
            if not Lookup(Naming("measure"), known).matches(typed)
        ):
            yield f"'{name}' has no measure '{measure}'.{suggest(measure, known)}"
    kept, named = lines(settings.losses, settings.part), lines(losses, option.part)
    if len(losses) != len(settings.losses) or len(kept) != len(named):
        yield (
            f"its 'losses' replace all of the step's ({listing(settings.losses)}), so it must name "
            "as many of each kind, with those that stay the same."
        )
    elif sorted(map(folded, kept)) != sorted(map(folded, named)):
        yield f"it is of {listing(named)}, and '{KEEP}' of {listing(kept)}. Match them with 'part'."
    if option.cost and not settings.horizon_years:
        yield "its 'cost' needs the step's 'horizon_years'."
    if (given.losses or given.part) and option.cost is None and option.annual_cost is None:
        yield "a retrofit needs 'cost' or 'annual_cost', even if it is 0."


def _overlap(layers: Mapping[str, Layer]) -> Iterator[str]:
    """Layers of one band of each loss may still be stacked by their annual terms."""

    def share(alike: list[Layer]) -> float:
        spans = [(layer.annual_deductible, layer.most_in_a_year, layer.share) for layer in alike]
        return max(
            sum(s for low, size, s in spans if _within(at, low, low + size)) for at, *_ in spans
        )

    for start in sorted(layer.deductible for layer in layers.values()):
        over = {
            n: layer for n, layer in layers.items() if _within(start, layer.deductible, layer.top)
        }
        bands: dict[tuple[float, float], list[Layer]] = {}
        for layer in over.values():
            bands.setdefault((layer.deductible, layer.top), []).append(layer)
        if (ceded := sum(map(share, bands.values()))) > 1 + 1e-9:
            yield (
                f"the layers {listing(over)} overlap, and cede {ceded:.0%} of the loss just above "
                f"{start:,.0f}. Stack them, lower their shares, or put them in different 'options'."
            )
            return


def _within(amount: float, low: float, high: float) -> bool:
    return low <= amount < high * (1 - 1e-12)
