"""Turn each form of file in a J-SHIS release into sources, ruptures and grids."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.hazard.sources import (
    FAULT_ACTIVITY,
    SEISMICITY_GRID,
    SOURCE_ZONES,
)
from ...labels import Label, how_many, list_of, term
from ...models.hazard.recurrence import gutenberg_richter, incremental_rates, magnitude_below
from ...problems import InputError, Problem, counted, listing, raise_if_any, suggest
from ...readers.jshis.release import CASES, TYPE_CODES, Part, Release
from ...readers.jshis.sources import bare
from ...steps.step import Step, Tables
from .jshis_formulas import TYPES, formula_of
from .jshis_gaps import Gaps, pattern_codes
from .jshis_rates import FaultRates
from .jshis_tables import SourceTables, rupture_row
from .jshis_weights import Weights
from .kinds import JshisOptions

# Parts of a zone's name. Its Japanese names the plate too.
_ZONE_KINDS = {
    "crustal": Label("crustal_zone", "Crustal"),
    "interplate": Label("interplate_zone", "Interplate"),
    "intraplate": Label("intraplate_zone", "Intraplate"),
}
_PLATES = {
    "PSE_CPCF": Label("pacific_plate", "PSE_CPCF"),
    "PSE_CPHL": Label("philippine_sea_plate", "PSE_CPHL"),
}


class JshisModel:
    def __init__(self, release: Release, settings: JshisOptions, step: Step) -> None:
        self._release, self._settings, self._step = release, settings, step
        self._rates = FaultRates(release, settings, step)
        self._built = SourceTables()
        self._problems: list[Problem] = []
        self._weights = Weights(settings, step)
        self._pattern_rates: dict[str, pd.Series] = {}
        self._surface_of_points: dict[bytes, str] = {}
        self._zones: list[str] = []

    def tables(self) -> Tables:
        builders = {
            "rectangles": self._faults,
            "points": self._faults,
            "floating_points": self._floating_points,
            "pattern": self._pattern,
            "smaller": self._smaller_earthquakes,
            "floating": self._floating,
            "zoned": self._zoned,
            "grid": self._grid,
            "outline": self._outline,
        }
        for form, build in builders.items():
            for part in self._release.parts[form]:
                try:
                    build(part)
                except InputError as error:
                    self._problems += error.problems
        gaps = Gaps(self._release, self._rates, self._step)
        if not self._problems:
            self._problems += gaps.problems(self._built.ids())
        if not self._problems:
            weighted = [*self._weights.sources, *self._release.without]
            self._unknown_names("rupture_weights", weighted, "has alternative ruptures")
            self._unknown_names("zone_max_magnitude", self._zones, "is a grid zone")
        raise_if_any(list(dict.fromkeys(self._problems)))
        gaps.record()
        self._record()

        return self._built.tables(self._release, self._step) | {FAULT_ACTIVITY: self._rates.table}

    def _faults(self, part: Part) -> None:
        """TYPE1 and TYPE2. Where the file's code has the rate, its faults are alternatives."""
        faults, patches = part.content.faults, part.content.patches
        codes, parent = list(faults.code), part.code.partition("_")[2]
        if codes == [parent] and any(
            grid.code == part.code for grid in self._release.parts["grid"]
        ):
            self._release.passed_over.append(part.path)  # a grid zone's surface, not a fault
            return
        self._problems += self._rates.missing_rates(part, [*codes, parent])
        if any(other.code == part.code for other in self._release.parts["pattern"]):
            message = "the release has this source's patterns too, and can't have both."
            raise InputError(Problem(part.path, "", message))
        formula = self._formula(part, codes)
        self._built.add_patches(patches, patches.code)
        if parent in self._rates and not any(code in self._rates for code in codes):
            source_ids, names = [parent] * len(codes), [self._rates.name(parent)] * len(codes)
            rates = self._rates.rate(parent) * self._weights.of_ruptures(parent, codes)
        else:
            source_ids, names = codes, list(faults["name"])
            rates = np.array([self._rates.rate(code) for code in codes])
        for fault, source_id, name, rate in zip(
            faults.to_dict("records"), source_ids, names, rates, strict=True
        ):
            self._built.add_source(source_id, name, part)
            self._built.add_rupture(
                fault, formula, fault["code"], source_id, fault["code"], rate, fault["magnitude"]
            )

    def _floating_points(self, part: Part) -> None:
        """TYPE5, whose faults' codes need not be unique beyond their file."""
        source_id, found = bare(part.code), part.content
        message = Label(
            "type5_layout",
            "{path} is read as TYPE2 is; no specification of TYPE5 has been seen.",
            path=part.path,
        )
        self._step.note("assumption", "type5_layout", message)
        faults, patches = (
            table.assign(
                code=table.code.where(
                    table.code.isin(self._rates.codes), source_id + "/" + table.code
                )
            )
            for table in (found.faults, found.patches)
        )
        self._faults(replace(part, content=replace(found, faults=faults, patches=patches)))

    def _pattern(self, part: Part) -> None:
        """A TYPE2 file of several earthquakes that are one event, as Nankai's are."""
        source_id, formula = bare(part.code), self._formula(part)
        self._problems += self._rates.missing_rates(part, [source_id])
        if source_id not in self._pattern_rates:
            shares = self._weights.of_patterns(part.code, pattern_codes(self._release, part.code))
            self._pattern_rates[source_id] = self._rates.rate(source_id) * shares
        self._built.add_source(source_id, self._rates.name(source_id), part)
        rate, earthquakes = self._pattern_rates[source_id][part.pattern], []
        for number, fault in enumerate(part.content.faults.to_dict("records"), 1):
            points = part.content.patches[part.content.patches.code == fault["code"]]
            # Patterns are made of a few dozen regions, so most of their points are repeats.
            name = f"{source_id}/{part.pattern}-{number}"
            key = points[["lon", "lat", "depth_km"]].to_numpy().tobytes()
            if (surface_id := self._surface_of_points.setdefault(key, name)) == name:
                self._built.add_patches(points, pd.Series(name, points.index))
            row = rupture_row(
                fault, formula, part.pattern, source_id, surface_id, rate, fault["magnitude"]
            )
            earthquakes.append(row | {"earthquake": number})
        self._built.add_pattern(earthquakes)

    def _smaller_earthquakes(self, part: Part) -> None:
        """EQTHR: Gutenberg-Richter earthquakes that each break a main fault's planes."""
        faults, patches = part.content.faults, part.content.patches
        if len(faults) != part.content.declared:
            message = Label(
                "fault_count",
                "{path} declares {declared} and has {count}.",
                path=part.path,
                declared=how_many(part.content.declared, "fault"),
                count=len(faults),
            )
            self._step.note("warning", "fault_count", message)
        formula = self._formula(part)
        self._built.add_patches(patches, patches.code + "_EQTHR")
        for fault in faults.to_dict("records"):
            source_id, smallest, largest = (
                f"{fault['code']}_EQTHR",
                fault["magnitude"],
                fault["largest"],
            )
            if not (
                fault["mean_interval_years"] > 0
                and fault["b_value"] > 0
                and abs(smallest) <= abs(largest)
            ):
                given = (
                    f"{fault['mean_interval_years']:g}, {fault['b_value']:g}, {smallest:g} and "
                    f"{largest:g}"
                )
                self._refuse_row(
                    fault,
                    f"interval and b-value must be above 0, and magnitudes in order; here {given}.",
                )
                continue
            name = Label("smaller_earthquakes", "{fault}: smaller earthquakes", fault=fault["name"])
            self._built.add_source(source_id, name, part)
            step = self._settings.magnitude_step
            for m, share in zip(
                *gutenberg_richter(abs(smallest), abs(largest), fault["b_value"], step), strict=True
            ):
                rate = share / fault["mean_interval_years"]
                self._built.add_rupture(
                    fault,
                    formula,
                    f"{source_id}/M{m:g}",
                    source_id,
                    source_id,
                    rate,
                    np.copysign(m, smallest),
                )

    def _floating(self, part: Part) -> None:
        """TYPE3: each magnitude has a share of one source's rate."""
        source_id, magnitudes = part.code.partition("_")[2], part.content.magnitudes
        self._problems += self._rates.missing_rates(part, [source_id])
        if abs(magnitudes.amount.sum() - 1) > 0.01:
            self._refuse_row(
                magnitudes.iloc[0], f"the shares sum to {magnitudes.amount.sum():g}, not 1."
            )
        if part.content.successive != 1:
            message = Label(
                "successive_earthquakes",
                "Each of the {count} successive earthquakes of {source} is its own event.",
                count=part.content.successive,
                source=source_id,
            )
            self._step.note("assumption", "successive_earthquakes", message)
        self._built.add_source(source_id, self._rates.name(source_id), part)
        self._spread(
            part,
            source_id,
            magnitudes.amount * self._rates.rate(source_id) * part.content.successive,
        )

    def _zoned(self, part: Part) -> None:
        """TYPE4: rates are cumulative within each size of rectangle."""
        magnitudes = part.content.magnitudes.sort_values("magnitude", key=abs)
        cumulative, sizes = magnitudes.amount.to_numpy(), magnitudes.domain.to_numpy()
        rates = pd.Series(incremental_rates(cumulative, sizes), magnitudes.index)
        for _, row in magnitudes[rates < 0].iterrows():
            self._refuse_row(
                row, f"the cumulative rate {row.amount:g} is below that of the next magnitude."
            )
        self._spread(part, self._zone(part, int(part.zone)), rates)

    def _spread(self, part: Part, source_id: str, rates: pd.Series) -> None:
        """Divide each magnitude's rate equally among the rectangles of its size."""
        planes, formula = part.content.planes, self._formula(part, zone=int(part.zone or 0))
        surface_ids = f"{source_id}/" + planes.domain.astype(str) + "-" + planes.patch.astype(str)
        self._built.add_patches(planes, surface_ids)
        for row in part.content.magnitudes.assign(rate=rates).to_dict("records"):
            surfaces = surface_ids[planes.domain == row["domain"]]
            if surfaces.empty:
                self._refuse_row(row, f"there are no rectangles of size {row['domain']}.")
            for surface_id in surfaces:
                event_id = f"{surface_id}/M{abs(row['magnitude']):g}"
                self._built.add_rupture(
                    row,
                    formula,
                    event_id,
                    source_id,
                    surface_id,
                    row["rate"] / len(surfaces),
                    row["magnitude"],
                )

    def _grid(self, part: Part) -> None:
        settings = self._settings
        for zone, cells in part.content.groupby("zone"):
            formula, source_id = self._formula(part, zone=zone), self._zone(part, zone)
            self._zones.append(source_id)
            limits = settings.grid_max_magnitude
            largest = limits.crustal if formula["type"] == "crustal" else limits.plate
            for other in self._release.parts["zoned"]:
                if (other.code, other.type, int(other.zone)) == (part.code, part.type, zone):
                    largest = magnitude_below(other.content.magnitudes.magnitude.abs().min())
            self._built.add_rows(
                SEISMICITY_GRID,
                cells.assign(
                    source_id=source_id,
                    strike_deg=cells.strike_deg % 360,
                    smallest_magnitude=cells.magnitude.abs(),
                    largest_magnitude=settings.zone_max_magnitude.get(source_id, largest),
                    magnitude_step=settings.magnitude_step,
                    mj_to_mw=(cells.magnitude > 0) & formula["mj_to_mw"],
                    disc=formula["disc"] and settings.grid_shape == "discs",
                    type=formula["type"],
                    scatter=formula["scatter"],
                    correction=formula["correction"],
                ),
            )

    def _outline(self, part: Part) -> None:
        polygon = shapely.Polygon(part.content[["lon", "lat"]].to_numpy())
        row = {"source_group": part.code, "zone": int(part.zone), "geometry": polygon}
        self._built.add_rows(SOURCE_ZONES, pd.DataFrame([row]))

    def _formula(
        self, part: Part, faults: list[str] | None = None, zone: int = 0
    ) -> dict[str, Any]:
        return formula_of(self._release, part, self._settings.deep_correction, faults, zone)

    @staticmethod
    def _zone_id(part: Part, zone: int) -> str:
        return f"{part.code}_{part.type}_{zone:02d}"

    def _zone(self, part: Part, zone: int) -> str:
        source_id = self._zone_id(part, zone)
        name = Label(
            "zone_of_grid",
            "{kind} earthquakes on no known fault: {code} zone {zone}",
            kind=_ZONE_KINDS[TYPES[TYPE_CODES[part.type]]],
            code=_PLATES.get(part.code, part.code),
            zone=zone,
        )
        self._built.add_source(source_id, name, part)
        return source_id

    def _refuse_row(self, row: Any, message: str) -> None:
        self._problems.append(Problem(row["_file"], f"row {row['_row']}", message))

    def _unknown_names(self, setting: str, known: list[str], what: str) -> None:
        for name in sorted(getattr(self._settings, setting).keys() - set(known)):
            message = f"no source named '{name}' {what}.{suggest(name, known)}"
            self._problems.append(self._step.problem((setting, name), message))

    def _record(self) -> None:
        note, release = self._step.note, self._release
        self._rates.record()
        rates = Label("jshis_rates", "Rates")
        smaller = Label("jshis_smaller", "Smaller earthquakes")
        for form, what in (("activity", rates), ("smaller", smaller)):
            for part in release.parts[form]:
                used, asked = CASES[part.case], self._settings.case
                if used == asked:
                    said = Label(
                        "activity_case",
                        "{what} of {code} are from the {case} case.",
                        what=what,
                        code=part.code,
                        case=term(used),
                    )
                    note("assumption", "activity_case", said)
                else:
                    said = Label(
                        "other_activity_case",
                        "{what} of {code} are from the {case} case, since the release has no "
                        "{asked} one.",
                        what=what,
                        code=part.code,
                        case=term(used),
                        asked=term(asked),
                    )
                    note("assumption", "other_activity_case", said, caveat="assumed")
        zoned = {self._zone_id(part, int(part.zone)) for part in release.parts["zoned"]}
        if rest := sorted(set(self._zones) - zoned - set(self._settings.zone_max_magnitude)):
            said = Label(
                "grid_max_magnitude",
                "{count} with no TYPE4 file given the largest magnitude of 'grid_max_magnitude': "
                "{zones}.",
                count=how_many(len(rest), "grid zone"),
                zones=list_of(rest, 100),
            )
            note("assumption", "grid_max_magnitude", said, len(rest))
        if release.passed_over:
            message = f"Not used: {listing(sorted(release.passed_over), 30)}."
            note("info", "files_not_read", message, len(release.passed_over))
        note(
            "info",
            "release_read",
            f"J-SHIS {release.year}: {counted(len(self._built.sources), 'source')}.",
        )
