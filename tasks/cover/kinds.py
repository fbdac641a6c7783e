"""Settings and tables of the kinds that take other analyses' losses."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field

from ...data_contracts import cover
from ...data_contracts.outcomes import LOSS_TABLES
from ...steps.kind import Kind
from ...steps.settings import Key, Settings, Several
from ..hazard.options import Confidences, Samples
from .checks import conflicts, of_losses
from .terms import PART, WITH_LOSSES, Programme


class Cover(Programme):
    """Keep, transfer or reduce the risk: layers and triggers, priced on simulated years."""

    def conflicts(self, others: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
        return conflicts(self, others)


class Portfolio(Settings):
    """The losses of several analyses, added draw by draw: in one earthquake, or as annual risk."""

    losses: Annotated[Several[str], WITH_LOSSES] = Field(
        description="Analyses on one source model, or on one map"
    )
    part: dict[str, str] = Field({}, description=PART)
    samples: Samples = 1000
    confidence: Confidences = Field([0.99])

    def conflicts(self, others: Mapping[str, Any]) -> Iterator[tuple[Key, str]]:
        for name in sorted(self.part.keys() - set(self.losses)):
            yield ("part", name), "it is not among the losses."
        yield from of_losses({name: others[name] for name in self.losses}, self.part, annual=False)


KINDS = (
    Kind(
        "portfolio",
        "analyses",
        Portfolio,
        "tasks.cover.portfolio",
        LOSS_TABLES,
        uses=("seed", "time_zone"),
    ),
    Kind(
        "cover",
        "analyses",
        Cover,
        "tasks.cover.cover",
        cover.TABLES,
        uses=("seed", "time_zone"),
        corrected=(
            "independent_earthquakes",
            "it priced beta distributions fitted to each rupture, and now prices the draws.",
        ),
    ),
)
