"""Settings by which any subject asks what to strengthen."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ...steps.settings import (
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
    set: dict[str, str] = Field(
        {}, description="A column of the assets, or a line's or bridge's `structure`: its new value"
    )

    @model_validator(mode="after")
    def _priced_and_real(self) -> Self:
        if not (self.cost or self.cost_per_m):
            raise ValueError("a retrofit needs 'cost' or 'cost_per_m'")
        if self.strength == 1 and not self.set:
            raise ValueError("a retrofit needs 'strength' or 'set'")
        return self


class WithWorks(Settings):
    retrofits: dict[str, Retrofit] = Field({}, description="Works to weigh, by name")
    budgets: Budgets = None

    @model_validator(mode="after")
    def _something_to_buy(self) -> Self:
        if self.budgets and not self.retrofits:
            raise ValueError("'budgets' needs 'retrofits' to choose among")
        return self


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
