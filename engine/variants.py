"""The study's settings for variants: the same graph, with some settings changed."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

from pydantic import Field, model_validator

from ..data_contracts.contract import VARIANT_MARK
from ..problems import listing
from ..steps.settings import Key, Options

MOST_VARIANTS = 32
_ROUNDING = 1e-3  # so that three weights of 0.333 or 0.334 pass


class Variant(Options):
    description: str | None = Field(None, description="A note of your own, which the report shows")
    set: dict[str, Any] = Field({}, description="`STEP.key`: its other value")
    weight: float | None = Field(
        None, gt=0, le=1, description="Makes it a branch of a logic tree. Weights must sum to 1"
    )

    @model_validator(mode="after")
    def _has_use(self) -> Self:
        if not self.set and self.weight is None:
            raise ValueError("a variant needs 'set'; or 'weight' alone, to stand for the base")
        return self


def conflicts(variants: Mapping[str, Variant]) -> Iterator[tuple[Key, str]]:
    if len(variants) > MOST_VARIANTS:
        yield (), f"there are {len(variants)}, and a study may have {MOST_VARIANTS} at most."
    for name in variants:
        if VARIANT_MARK in name or not name.strip():
            yield (name,), f"a variant's name can't be empty or have '{VARIANT_MARK}' in it."
    weights = {name: variant.weight for name, variant in variants.items() if variant.weight}
    if weights and abs((total := sum(weights.values())) - 1) > _ROUNDING * (1 + 1e-9):
        message = f"the weights of {listing(weights)} sum to {total:g}, but must sum to 1."
        if total < 1:
            message += f" To give the base the rest, add 'base: {{weight: {1 - total:g}}}'."
        yield (), message
