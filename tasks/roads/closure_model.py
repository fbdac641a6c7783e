"""A closure model, as tables."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...data_contracts.roads.closures import CLOSURE_DURATION, CLOSURE_RATE, CLOSURE_TSUNAMI
from ...models.hazard.midorikawa_1999 import convert
from ...models.roads import torisawa_2014 as torisawa
from ...steps.step import Step


@dataclass(frozen=True)
class ClosureModel:
    rate: pd.DataFrame
    tsunami: pd.DataFrame
    duration: pd.DataFrame
    rate_factor: float = 1.0  # on the closures by shaking

    @classmethod
    def built_in(cls) -> "ClosureModel":
        def table(parameters: dict, names: list[str], cause: str) -> pd.DataFrame:
            rows = pd.DataFrame(parameters.values(), columns=names).assign(
                road_class=list(parameters)
            )
            return rows.assign(
                records=[torisawa.RECORDS[name, cause] for name in parameters], origin="built_in"
            )

        duration = pd.DataFrame(
            {
                "road_class": road_class,
                "cause": cause,
                "band": band,
                "log_mean": mean,
                "log_sd": sd,
                "records": torisawa.RECORDS[road_class, cause],
                "used": True,
                "origin": "built_in",
            }
            for (road_class, cause), (means, sd) in torisawa.DURATION.items()
            for band, mean in zip(torisawa.BANDS[cause], means, strict=True)
        )
        return cls(
            table(
                torisawa.SHAKING,
                ["mu", "sigma", "least_intensity", "greatest_intensity"],
                "shaking",
            ),
            table(torisawa.TSUNAMI, ["floor", "log_median", "zeta", "greatest_depth_m"], "tsunami"),
            duration,
        )

    @classmethod
    def of_step(cls, step: Step, name: str) -> "ClosureModel":
        return cls(
            *(
                step.table(name, table)
                for table in (CLOSURE_RATE, CLOSURE_TSUNAMI, CLOSURE_DURATION)
            )
        )

    def with_times(self, median_days: float, beta: float) -> "ClosureModel":
        times = self.duration.assign(log_mean=np.log(median_days), log_sd=beta, origin="stated")
        return replace(self, duration=times)

    def scaled(self, closures: float, days: float) -> "ClosureModel":
        times = self.duration.assign(log_mean=self.duration.log_mean + np.log(days))
        return replace(self, duration=times, rate_factor=self.rate_factor * closures)

    def occurrence(self, cause: str) -> pd.DataFrame:
        return (self.rate if cause == "shaking" else self.tsunami).set_index("road_class")

    def expected(
        self, cause: str, road_class: str, level: np.ndarray, strength: float = 1
    ) -> np.ndarray:
        """Closures per km by shaking, with PGV over `strength`; or the share closed by tsunami."""
        row = self.occurrence(cause).loc[road_class]
        if cause == "shaking":
            if strength != 1:
                pgv = convert(level, "jma_intensity", "pgv_cm_s") / strength
                level = convert(pgv, "pgv_cm_s", "jma_intensity").clip(min=0)
            return self.rate_factor * torisawa.closures_per_km(level, row.mu, row.sigma)
        return torisawa.tsunami_closure_probability(level, row.floor, row.log_median, row.zeta)

    def durations(self, cause: str, road_class: str) -> pd.DataFrame:
        """The row in use for each band, in order; none if the model lacks the class."""
        table = self.duration
        by_band = table[
            (table.cause == cause) & (table.road_class == road_class) & table.used
        ].set_index("band")
        return (
            by_band.loc[
                [band if band in by_band.index else "all" for band in torisawa.BANDS[cause]]
            ]
            if len(by_band)
            else by_band
        )
