"""The study's settings for running unattended: its schedule, its thresholds and whom to tell."""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from cronsim import CronSim, CronSimError
from pydantic import BeforeValidator, Field, field_validator, model_validator

from ..steps.settings import Money, Options, Several, Variable, Zone


class Schedule(Options):
    cron: str = Field(description="Minute, hour, day, month and weekday, such as `0 6 * * *`")
    time_zone: Zone | None = Field(None, description="Unset, it is the study's")

    @model_validator(mode="before")
    @classmethod
    def _cron_alone(cls, given: Any) -> Any:
        return {"cron": given} if isinstance(given, str) else given

    @field_validator("cron")
    @classmethod
    def _valid_cron(cls, cron: str) -> str:
        # Libraries disagree on which end a sixth field, the seconds, belongs.
        if len(cron.split()) != 5:
            raise ValueError("must have five fields: minute, hour, day, month and weekday")
        try:
            CronSim(cron, datetime.now(UTC))
        except CronSimError as error:
            raise ValueError(f"must be a cron expression ({error})") from None
        return " ".join(cron.split())


class Threshold(Options):
    step: str | None = Field(None, description="The step to watch. Unset, it is every step")
    subject: str = Field("*", description="The rows, as `run` prints them. `*` is any text")
    figure: str = Field("*", description="The columns, as `run` prints them, without the unit")
    percent: Annotated[
        float | None,
        BeforeValidator(lambda value: value.rstrip("% ") if isinstance(value, str) else value),
    ] = Field(None, ge=0, description="Crossed by a move of more than this, in per cent")
    amount: Money | None = Field(
        None, description="The same in the figure's unit. With both, a move must pass both"
    )
    direction: Literal["any", "up", "down"] = Field("any", description="The moves that count")
    action: Literal["alert", "hold"] = Field(
        "alert", description="`alert` emits a Prefect event. `hold` also keeps the run unpublished"
    )

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if self.percent is None and self.amount is None:
            raise ValueError("a threshold needs 'percent' or 'amount'")
        return self


News = Literal["threshold", "failure", "earthquake"]


class Heartbeat(Options):
    webhook: Variable = Field(description="The environment variable that holds a monitor's address")
    every_s: float = Field(60, ge=0.1, le=86_400, description="Between calls")


class Recipient(Options):
    webhook: Variable | None = Field(
        None, description="The environment variable that holds its address, which is a secret"
    )
    block: str | None = Field(
        None,
        pattern=r"^[\w-]+/[\w-]+$",
        description="Or a notification block on your Prefect server, such as `slack-webhook/ops`",
    )
    when: Several[News] = Field(
        ["earthquake", "failure", "threshold"], description="What it is told of"
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.webhook is None) == (self.block is None):
            raise ValueError("it needs either 'webhook' or 'block'")
        return self
