"""The analysis sewer."""

from functools import cached_property

import numpy as np
import pandas as pd

from ...data_contracts.assets import PIPE_RESPONSE, PIPES, SOIL_LAYERS
from ...labels import Label
from ...models.arrays import Floats
from ...models.assets import tsunei_koike_2013 as paper
from ...models.assets.event_tree import Assets
from ...models.assets.groups import GroupStops
from ...models.fragility.fitting import beta_from_scatter
from ...problems import InputError
from ...steps.step import Step, Tables
from .analysis import analyse
from .asset_class import Assessed, AssetClass
from .hazard import SiteCurves
from .kinds import Sewer


def check(settings: Sewer, step: Step) -> None:
    Sewers.check(settings, step, settings.pipes)


def compute(settings: Sewer, step: Step) -> Tables:
    return analyse(settings, step, Sewers(settings, step))


class Sewers(AssetClass):
    CONTRACT, GROUPED_BY = PIPES, "diameter_mm"
    consequences = ("repair", "revenue", "users")
    states = ("not surveyed", "c", "b", "a")
    FIRST_DAMAGE = 2  # c is surveyed, and found sound

    def __init__(self, settings: Sewer, step: Step) -> None:
        super().__init__(settings, step, settings.pipes)
        self._settings = settings
        if isinstance(self.hazard, SiteCurves):
            self.hazard.at_bedrock()
            if settings.ground is not None:
                message = "a pipe's soil is shaken from the bedrock, so curves need no 'ground'."
                raise InputError(step.problem(("ground",), message))
        layers = step.table(settings.soils, SOIL_LAYERS)
        from_n = paper.shear_wave_m_s(
            layers["type"].map(paper.VS_FACTOR).astype(float), layers.n_value
        )
        layers["travel_s"] = paper.travel_time_s(layers.thickness_m, layers.vs_m_s.fillna(from_n))
        self._soils = layers.groupby("soil")[["thickness_m", "travel_s"]].sum()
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
