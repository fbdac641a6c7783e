"""The analysis sewer."""

import io
from functools import cached_property

import numpy as np
import pandas as pd

from ... import library
from ...data_contracts.assets import PIPE_RESPONSE, PIPES, REPAIR_RATES, SOIL_LAYERS
from ...data_contracts.curves import MEASURE_OF
from ...labels import Label, how_many, list_of
from ...models.arrays import Floats
from ...models.assets import tsunei_koike_2013 as paper
from ...models.assets.event_tree import Assets
from ...models.assets.groups import GroupStops
from ...models.assets.hazus_pipes import rank_curves
from ...models.fragility.fitting import beta_from_scatter
from ...models.hazard.si_midorikawa_1999 import amplification
from ...problems import InputError
from ...steps.step import Step, Tables
from .analysis import analyse
from .asset_class import Assessed, AssetClass
from .hazard import SiteCurves
from .kinds import Sewer

_SQUARE_M = 250


def check(settings: Sewer, step: Step) -> None:
    Sewers.check(settings, step, settings.pipes)


def compute(settings: Sewer, step: Step) -> Tables:
    return analyse(settings, step, Sewers(settings, step))


class Sewers(AssetClass):
    CONTRACT, GROUPED_BY = PIPES, "diameter_mm"
    consequences = ("repair", "revenue", "users")
    states = ("not surveyed", "c", "b", "a")
    FIRST_DAMAGE = 2  # c is surveyed, and found sound
    POISSON = True

    def __init__(self, settings: Sewer, step: Step) -> None:
        self._settings = settings
        layers = step.table(settings.soils, SOIL_LAYERS).sort_values(["soil", "layer"])
        from_n = paper.shear_wave_m_s(
            layers["type"].map(paper.VS_FACTOR).astype(float), layers.n_value
        )
        self._layers = layers.assign(vs_m_s=layers.vs_m_s.fillna(from_n))
        layers["travel_s"] = paper.travel_time_s(layers.thickness_m, self._layers.vs_m_s)
        self._soils = layers.groupby("soil")[["thickness_m", "travel_s"]].sum()
        super().__init__(settings, step, settings.pipes)
        if isinstance(self.hazard, SiteCurves):
            self.hazard.at_bedrock()
            if settings.ground is not None:
                message = "a pipe's soil is shaken from the bedrock, so curves need no 'ground'."
                raise InputError(step.problem(("ground",), message))
        said = Label(
            "survey_from",
            "Undamaged pipe is surveyed after {gal:g} gal or more.",
            gal=settings.survey_from_gal,
        )
        step.note("assumption", "survey_from", said, settings.survey_from_gal)

    @cached_property
    def group_of_asset(self) -> pd.Series:
        codes, sizes = pd.factorize(self.table.diameter_mm)
        return pd.Series(
            pd.array([f"{size:g} mm" for size in sizes], "str")[codes], self.table.index
        )

    def amplification(self, table: pd.DataFrame) -> Floats:
        if isinstance(self.hazard, SiteCurves):
            return np.ones(len(table))
        return self.hazard.to_surface(table)  # which takes imported fields down to the bedrock

    def to_surface(self) -> Floats:
        """Take it from the mean speed of the top 30 m of each pipe's soil, and of its base."""
        layers, settings = self._layers, self._settings
        bottom_m = layers.groupby("soil").thickness_m.cumsum()
        within_m = bottom_m.clip(upper=30) - (bottom_m - layers.thickness_m).clip(upper=30)
        travel_s = (within_m / layers.vs_m_s).groupby(layers.soil).sum()
        travel_s += (30 - self._soils.thickness_m).clip(lower=0) / settings.base_vs_m_s
        soil = self.look_up(self.table, "soil", travel_s.index, self.step.path_of(settings.soils))
        factor = amplification(30 / travel_s.to_numpy())[soil]
        said = Label(
            "amplification_from_soil",
            "For ground failure, PGV at the surface is {least:.2f} to {most:.2f} times that on the "
            "bedrock, by the top 30 m of each pipe's soil.",
            least=factor.min(),
            most=factor.max(),
        )
        self.step.note("assumption", "amplification_from_soil", said, caveat="assumed")
        return factor

    def other_curves(self, table: pd.DataFrame) -> tuple[Floats, Floats, str]:
        settings, rates, path = self._settings, self._repair_rates, "the library's hazus_pipes"
        if settings.repair_rates:
            path = self.step.path_of(settings.repair_rates)
        classes, measures = rates.index.unique(0), [MEASURE_OF[c] for c in self.cause_names[1:]]
        own = self.look_up(table.fillna({"ductility": "brittle"}), "ductility", classes, path)
        wanted = rates.reindex(pd.MultiIndex.from_product([classes, measures]))
        columns = wanted[["intensity", "repairs_per_km", "exponent", "break_share"]]
        at, rate, exponent, breaks = columns.to_numpy(float).T.reshape(4, len(classes), -1)[:, own]
        span_m = table.length_m.clip(upper=settings.span_m).to_numpy(float)[:, None]
        median, beta = rank_curves(at, rate, exponent, breaks, span_m)
        return np.where(np.isnan(median), np.inf, median), np.nan_to_num(beta, nan=1), path

    @cached_property
    def _repair_rates(self) -> pd.DataFrame:
        settings, step, pipes = self._settings, self.step, self.table
        rates = pd.read_csv(io.BytesIO(library.content("hazus_pipes")), comment="#")
        if settings.repair_rates:
            rates = pd.concat([step.table(settings.repair_rates, REPAIR_RATES), rates])
        if settings.tsunami and not (rates.measure == "depth_m").any():
            message = (
                "no published rate for pipes under a tsunami is built in. Give 'repair_rates' with "
                "rows in depth_m, in the form that 'quakeline library hazus_pipes' shows."
            )
            raise InputError(step.problem(("tsunami",), message))
        if settings.ground_failure:
            message = (
                "On failed ground, pipes have the rates of repair of Hazus's American water pipes, "
                "unless 'repair_rates' gives others. Nothing confirms them for Japanese sewers. "
                "Rates for shaking are not used, since the joints have their own model."
            )
            step.note("assumption", "hazus_pipes", message, caveat="assumed")
        said = Label(
            "repair_span",
            "A leak puts {metres:g} m of pipe in rank b, and a break puts it in rank a. A whole "
            "reach takes a rank with the chance that so much of it does.",
            metres=settings.span_m,
        )
        step.note("assumption", "repair_span", said, settings.span_m, caveat="assumed")
        if unstated := pipes.ductility.isna().sum():
            said = Label(
                "taken_as_brittle",
                "With no 'ductility', a pipe is taken as brittle. That is {count}.",
                count=how_many(unstated, "pipe"),
            )
            step.note("assumption", "taken_as_brittle", said, unstated)
        if (long := pipes.length_m > _SQUARE_M).any():
            said = Label(
                "long_reaches",
                "{pipes}: longer than a square of ground, {metres} m. All of a reach meets the "
                "ground and the water of its one place, and fails at once, which overstates rare "
                "losses. Divide it, to follow the ground.",
                pipes=list_of(pipes.index[long], 4),
                metres=_SQUARE_M,
            )
            step.note("warning", "long_reaches", said, long.sum(), caveat="assumed")
        return rates.drop_duplicates(["ductility", "measure"]).set_index(["ductility", "measure"])

    def assets(self, table: pd.DataFrame, strength: float) -> Assets:
        settings, count, response = self._settings, len(table), self._response(table)
        medians = strength * response[["rank_b_median_gal", "rank_a_median_gal"]].to_numpy()
        costs = table[["survey_cost_per_m", "repair_cost_per_m", "rebuild_cost_per_m"]]
        days = np.full(count, settings.days_out)
        loss = paper.state_losses(
            costs.to_numpy(float),
            table.length_m.to_numpy(float),
            paper.lost_revenue(table.flow_m3_s, settings.tariff_per_m3, days),
            paper.users_loss(table.people_served, settings.loss_per_person_day, days),
        )
        return Assets(
            measure=np.full(count, "pga_gal"),
            median=np.column_stack([np.full(count, settings.survey_from_gal), medians]),
            beta=np.outer(response.beta, [0, 1, 1]),
            chance=np.ones((count, 4, 1)),
            loss=loss,
            shown_as=np.tile(np.arange(4), (count, 1)),
        )

    def tables(self, fractile: str, assessed: Assessed, stops: GroupStops | None) -> Tables:
        return {PIPE_RESPONSE: self._response(self.table).reset_index()}

    def _response(self, pipes: pd.DataFrame) -> pd.DataFrame:
        settings, soils = self._settings, self._soils
        rows = self.look_up(pipes, "soil", soils.index, self.step.path_of(settings.soils))
        soil_m, travel_s = soils.to_numpy()[rows].T
        self.refuse(pipes, pipes.depth_m >= soil_m, "it lies at or below the base of its soil.")
        period_s, ones = paper.ground_period_s(travel_s), np.ones(len(pipes))
        wavelength = paper.wavelength_m(soil_m, period_s, settings.base_vs_m_s * ones)
        moved = paper.displacement_m(
            settings.sv_m_s_per_gal * ones, period_s, pipes.depth_m.to_numpy(), soil_m
        )
        strain = paper.ground_strain(moved, wavelength, settings.strain)
        response_factor = pipes.response_factor.fillna(settings.response_factor)
        opening_mm = paper.joint_opening_mm(strain, pipes.unit_length_m, response_factor)
        usual = pd.DataFrame(paper.RANK_OPENING_MM, ["b", "a"]).T
        return pd.DataFrame(
            {
                "ground_period_s": period_s,
                "wavelength_m": wavelength,
                "displacement_mm_per_gal": 1000 * moved,
                "opening_mm_per_gal": opening_mm,
                **{
                    f"rank_{rank}_median_gal": paper.rank_median_gal(
                        pipes[f"rank_{rank}_mm"].fillna(pipes["type"].map(usual[rank])), opening_mm
                    )
                    for rank in usual
                },
                "beta": beta_from_scatter(settings.capacity_cov, settings.response_cov),
            }
        )
