"""Settings by which any subject asks what to strengthen."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ...steps.settings import (
    Fraction,
    Key,
    Money,
    Options,
    Positive,
    Settings,
    Several,
    Whole,
)

Budgets = Annotated[
    Several[Money] | None, Field(description="Amounts, for each of which works are chosen")
]
DiscountRate = Annotated[
    float, Field(ge=0, le=1, description="A year, on costs and savings at each year's end")
]


class Retrofit(Options):
    assets: Several[str] = Field(
        ["*"],
        description="Those that it is for: ids, lines, roads, bridges, or stretches such as "
        "`Line, A–B`. `*` is any text",
    )
    structure: Several[str] | None = Field(None, description="Of those, only these structures")
    cost: Money = Field(0, description="For each section, pier, pipe, bridge or stretch")
    cost_per_m: Money = Field(
        0,
        description="For each metre of an asset, or of a stretch's structure",
    )
    strength: Positive = Field(1, description="Its factor on the medians of damage")
    cause: Several[Literal["shaking", "liquefaction", "landslide", "tsunami"]] = Field(
        ["shaking"],
        description="What it acts against: `shaking`, `liquefaction`, `landslide`, `tsunami`, or "
        "several. It is offered only where that acts",
    )
    prevents: Fraction = Field(
        0, description="The share of that cause's ground failures or floods that it keeps off"
    )
    set: dict[str, str] = Field(
        {}, description="A column of the assets, or a line's or bridge's `structure`: its new value"
    )

    @model_validator(mode="after")
    def _priced_and_real(self) -> Self:
        if not (self.cost or self.cost_per_m):
            raise ValueError("a retrofit needs 'cost' or 'cost_per_m'")
        if self.strength == 1 and not (self.set or self.prevents):
            raise ValueError("a retrofit needs 'strength' or 'set', or else 'prevents'")
        if self.prevents and "shaking" in self.cause:
            raise ValueError("'prevents' needs a 'cause' other than shaking, such as landslide")
        return self


def packages(retrofits: Mapping[str, Retrofit]) -> list[tuple[str, ...]]:
    """Return what one asset may take: each retrofit, and then any against different causes."""
    found: list[tuple[str, ...]] = []
    for size in range(1, 1 + len({cause for own in retrofits.values() for cause in own.cause})):
        for names in combinations(retrofits, size):
            causes = [cause for name in names for cause in retrofits[name].cause]
            if len(set(causes)) == len(causes) and sum(bool(retrofits[n].set) for n in names) < 2:
                found.append(tuple(sorted(names)))
    return found


class WithWorks(Settings):
    retrofits: dict[str, Retrofit] = Field({}, description="Works to weigh, by name")
    budgets: Budgets = None

    @model_validator(mode="after")
    def _something_to_buy(self) -> Self:
        if self.budgets and not self.retrofits:
            raise ValueError("'budgets' needs 'retrofits' to choose among")
        return self

    def own_causes(self, others: Mapping[str, Any]) -> set[str]:
        """Return the causes that the step has without `ground_failure` or `tsunami`."""
        return {"shaking"}

    def conflicts(self, others: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
        yield from super().conflicts(others)
        models = [others.get(name) for name in getattr(self, "ground_failure", None) or ()]
        asked = {*self.own_causes(others), *(type(model).__name__.lower() for model in models)}
        asked |= {"tsunami"} if getattr(self, "tsunami", None) else set()
        for name, retrofit in self.retrofits.items():
            if (absent := set(retrofit.cause) - asked) and None not in models:
                needs = "tsunami" if "tsunami" in absent else "ground_failure"
                message = f"this step has no {min(absent)} to act against. Give it '{needs}'."
                yield ("retrofits", name, "cause"), message


class Retrofitted(WithWorks):
    """The settings of a step that weighs works in money."""

    years: Whole = Field(100, ge=1, le=10_000, description="The life cycle")
    discount_rate: DiscountRate = 0.04

    @model_validator(mode="after")
    def _annual(self) -> Self:
        if self.retrofits and getattr(self, "shaking", None):
            forms = "'sources' or 'hazard'" if hasattr(self, "hazard") else "'sources'"
            raise ValueError(f"'retrofits' are weighed on annual risk, with {forms}")
        return self
