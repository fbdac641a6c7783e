"""The analysis derailment."""

import numpy as np
import pandas as pd

from ...data_contracts.assets import DERAILMENTS, SECTION, SECTIONS, TIMETABLE
from ...data_contracts.columns import off_scale
from ...data_contracts.fragility import FITTED_RESPONSE, OSCILLATORS
from ...data_contracts.outcomes import ALL
from ...labels import Label, list_of
from ...models.arrays import Bools, Floats
from ...models.assets import hatakeyama
from ...models.assets.event_tree import Assets
from ...models.assets.groups import GroupStops
from ...models.fragility.fitting import Response
from ...models.likelihood import NotIdentified
from ...problems import InputError, Problem, raise_if_any, suggest
from ...steps.joins import Known
from ...steps.step import Step, Tables
from ..fragility.fragility import curve
from .analysis import analyse
from .asset_class import Assessed, AssetClass
from .kinds import Derailment
from .tables import title_of

_LONGEST_STAY_MIN = 720
_COUNTS = ("by_shaking", "by_running_in", "deaths", "injuries")


def check(settings: Derailment, step: Step) -> None:
    Railway.check(settings, step, settings.sections)


def compute(settings: Derailment, step: Step) -> Tables:
    return analyse(settings, step, Railway(settings, step))


class Railway(AssetClass):
    """Each level comes without, and then with, shaking that would throw a train off."""

    CONTRACT, GROUPED_BY, STOPS = SECTIONS, "line", "line"
    consequences = ("structure", "equipment", "cars", "casualties", "operation")
    states = ("level 1", "level 2", "level 3", "level 4")

    def __init__(self, settings: Derailment, step: Step) -> None:
        super().__init__(settings, step, settings.sections)
        self._settings = settings
        self._measure: pd.Series | None = None  # of each section as it is, which is built first
        levels = {name: level.model_dump() for name, level in settings.levels.items()}
        undamaged = dict.fromkeys(("structure_per_m", "equipment_per_m", "days_stopped"), 0.0)
        levels["1"] = levels.get("1", levels["2"] | undamaged) | {"run_in_probability": 0.0}
        self._levels = pd.DataFrame(levels).T.sort_index()
        # A section that is alone on its line needs no draws to be charged once.
        self._shares_days = len(self.group_names) < len(self.table)
        if (unnamed := self.table.line.isna().sum()) > 1:
            message = Label(
                "one_line",
                "The {count:,} sections with no line are taken as one line, which stops once.",
                count=unnamed,
            )
            step.note("assumption", "one_line", message, unnamed)

    def kinds_charged_once(self) -> Bools:
        return (np.array(self.consequences) == "operation") & self._shares_days

    def loss_per_day(self) -> Floats:
        return self.kinds_charged_once() * self._settings.prices.day_stopped

    def assets(self, table: pd.DataFrame, strength: float) -> Assets:
        curves = self.fragility(self._settings.fragility, table, len(self.states) - 1, strength)
        measure = curves["measure"].iloc[:, 0].set_axis(table.index)
        self._measure = measure if self._measure is None else self._measure
        curve_given = table.derailment_median.notna()
        message = "its derailment_median is in its fragility's measure, "
        self.refuse(
            table,
            curve_given & (measure != self._measure[table.index]),
            message + "which a retrofit can't change.",
        )
        self.refuse(
            table, off_scale(table.derailment_median, measure), message + "and is off that scale."
        )
        derailing = self._derailing(table, curves)
        shaken_off, level = hatakeyama.states(len(table))
        by_state = hatakeyama.Consequences(
            **{name: column.to_numpy()[level][..., None] for name, column in self._levels.items()}
        )
        runs_in = (
            by_state.run_in_probability[..., 0] * table.run_in_factor.fillna(1).to_numpy()[:, None]
        )
        present = self._presence(table)[:, None]
        prices = hatakeyama.UnitPrices(**self._settings.prices.model_dump())
        return Assets(
            measure=measure.to_numpy(str),
            median=curves["median"].to_numpy(float),
            beta=curves["beta"].to_numpy(float),
            chance=hatakeyama.branches(present, shaken_off, runs_in),
            loss=hatakeyama.losses(table.length_m.to_numpy(), by_state, prices),
            shown_as=level,
            counts=dict(zip(_COUNTS, hatakeyama.counts(by_state), strict=True)),
            event=derailing.to_numpy(float),  # a stronger structure shakes a train no less
            days=hatakeyama.days_stopped(by_state),
        )

    def tables(self, fractile: str, assessed: Assessed, stops: GroupStops | None) -> Tables:
        table, assets = self.table, assessed.exposure.assets
        rows = pd.DataFrame({name: assessed.annual.count(assets, name) for name in _COUNTS})
        subject = title_of(ALL, fractile)
        self.step.headline(
            subject,
            Label("annual_derailments", "Derailments a year"),
            (rows.by_shaking + rows.by_running_in).sum(),
        )
        self.step.headline(subject, Label("annual_deaths", "Deaths a year"), rows.deaths.sum())
        return {
            DERAILMENTS: rows.assign(
                section=table.index,
                presence=self._presence(table),
                derailing_ductility=self._ductility(table).array,
            )
        }

    def _derailing(self, table: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
        """Return the curve of derailment: the section's own, or from its structure's response."""
        step, name = self.step, self._settings.fragility
        result = pd.DataFrame({"median": table.derailment_median, "beta": table.derailment_beta})
        wanted = table.assign(ductility=self._ductility(table), structure=curves.index).dropna(
            subset="ductility"
        )
        if wanted.empty:
            return result
        limits = curves["capacity"].to_numpy(float)[table.derailment_median.isna()]
        if not np.allclose(limits, hatakeyama.LEVEL_DUCTILITY):
            message = Label(
                "limits_unusual",
                "The limits of '{name}' are not 1, 2 and 4. The nomogram takes its responses as "
                "ductility.",
                name=name,
            )
            step.note("warning", "limits_unusual", message)
        responses = step.table(name, FITTED_RESPONSE).groupby("structure")
        for (structure, ductility), sections in wanted.groupby(["structure", "ductility"]):
            response = Response(
                *responses.get_group(structure)[["intensity", "median", "beta"]].to_numpy().T
            )
            try:
                result.loc[sections.index] = curve(
                    step,
                    Label("derailment_on", "derailment on {structure}", structure=structure),
                    response,
                    ductility,
                )
            except NotIdentified as reason:
                raise InputError(
                    step.problem(("fragility",), f"for {structure}, {reason}.")
                ) from None
        return result

    def _ductility(self, table: pd.DataFrame) -> pd.Series:
        """Return the ductility that derails, by the nomogram; none with a curve of its own."""
        settings, step = self._settings, self.step
        wanted = table[table.derailment_median.isna()]
        fitted = step.upstream[settings.fragility].settings
        name = settings.oscillators or getattr(fitted, "oscillators", None)
        if name is None or not (
            getattr(fitted, "motions", None) or getattr(fitted, "responses", None)
        ):
            message = (
                "it needs derailment_median and derailment_beta, unless the step has 'oscillators' "
                "and a fragility made from motions or responses."
            )
            self.refuse(table, table.derailment_median.isna(), message)
            return pd.Series(np.nan, table.index)
        rows = step.table(name, OSCILLATORS).fillna({"weight": 1.0})
        sums = (
            rows[["period_s", "yield_coefficient"]]
            .mul(rows.weight, axis=0)
            .groupby(rows.structure)
            .sum()
        )
        means = sums.div(rows.groupby("structure").weight.sum(), axis=0)
        oscillators = means.to_numpy()[
            self.look_up(wanted, "structure", means.index, step.path_of(name))
        ]
        limit = wanted.limit_cm_s.fillna(settings.limit_cm_s).to_numpy()
        ductility = hatakeyama.derailing_ductility(oscillators[:, 0], oscillators[:, 1], limit)
        return pd.Series(ductility, wanted.index).reindex(table.index)

    def _presence(self, sections: pd.DataFrame) -> Floats:
        """Return the share of the time for which each section has a train in it."""
        service = (
            sections[["trains_per_day", "length_m", "train_length_m", "speed_km_h"]].to_numpy().T
        )
        share = sections.presence.fillna(pd.Series(hatakeyama.presence(*service), sections.index))
        if (crowded := share > 1).any():
            message = Label(
                "section_crowded",
                "{sections}: more than one train at a time, but one is counted.",
                sections=list_of(share.index[crowded]),
            )
            self.step.note("warning", "section_crowded", message, share.max())
        if timetable := self._settings.timetable:
            timed = self._timetabled(timetable).reindex(sections.index)
            if (both := timed.notna() & share.notna()).any():
                message = Label(
                    "timetable_preferred",
                    "For {sections} the timetable is used, and not the section's own service.",
                    sections=list_of(share.index[both]),
                )
                self.step.note("assumption", "timetable_preferred", message, both.sum())
            share = timed.fillna(share)
        self.refuse(
            sections, share.isna(), "it needs presence, trains_per_day, or rows in a timetable."
        )
        return share.clip(upper=1).to_numpy()

    def _timetabled(self, name: str) -> pd.Series:
        step, known = self.step, self.table.index
        rows, path = step.table(name, TIMETABLE), step.path_of(name)
        rows["section"] = Known(step, SECTION, known, self.path).column(rows.section, path)
        enters, leaves = (
            rows[column].str.extract(r"(\d+):(\d+):?(\d+)?").astype(float).fillna(0)
            @ [60, 1, 1 / 60]
            for column in ("enters", "leaves")
        )
        rows = rows.assign(
            enters_min=enters, stay_min=(leaves - enters) % hatakeyama.MINUTES_PER_DAY
        )
        odd = rows[(rows.stay_min == 0) | (rows.stay_min > _LONGEST_STAY_MIN)]
        raise_if_any(
            [
                Problem(
                    path,
                    f"section '{section}'",
                    f"it is not in {self.path}.{suggest(section, known[:5000])}",
                )
                for section in rows.section[~rows.section.isin(known)].unique()[:30]
            ]
            + [
                Problem(
                    path,
                    f"section '{row.section}'",
                    f"a train enters at {row.enters}, so it can't leave at {row.leaves}.",
                )
                for row in odd.head(30).itertuples()
            ]
        )
        return pd.Series(
            {
                section: hatakeyama.timetabled_presence(
                    stays.enters_min.to_numpy(), stays.stay_min.to_numpy()
                )
                for section, stays in rows.groupby("section")
            }
        )
