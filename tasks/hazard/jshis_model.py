"""Assemble a J-SHIS release's files into sources, ruptures, fault patches and grids."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...data_contracts import hazard
from ...data_contracts.contract import Contract
from ...models.hazard.recurrence import MAGNITUDE_ROUNDING, gutenberg_richter, mw_from_mj
from ...models.hazard.surfaces import rectangle_centre
from ...problems import InputError, Problem, counted, listing, raise_if_any, suggest
from ...readers.jshis.release import CASES, Part, Release
from ..step import Step, Tables
from .jshis_rates import FaultRates
from .kinds import JshisOptions

_TYPES = {1: "crustal", 2: "interplate", 3: "intraplate"}
_TYPE_CODES = {"CRUST": 1, "INTER": 2, "INTRA": 3}
_CORRECTIONS = {0: "none", 1: "northeast", 2: "southwest"}
_SOUTHWEST_ZONE = 4  # the only zone of the Philippine Sea plate that the correction is for
_PLANE = ["lon", "lat", "top_km", "length_km", "width_km", "strike_deg", "dip_deg"]
_DISC_SHAPE, _MJ_CONVERSION = 2, 2


class JshisModel:
    def __init__(self, release: Release, settings: JshisOptions, step: Step) -> None:
        self._release, self._settings, self._step = release, settings, step
        self._rates = FaultRates(release, settings, step)
        self._rows: dict[Contract, list[pd.DataFrame]] = defaultdict(list)
        self._ruptures: list[dict[str, Any]] = []
        self._sources: dict[str, dict[str, Any]] = {}
        self._problems: list[Problem] = []
        self._weighted: list[str] = []
        self._zones: list[str] = []

    def tables(self) -> Tables:
        builders = {
            "rectangles": self._faults,
            "points": self._faults,
            "smaller": self._smaller,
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
        if not self._problems:
            self._unknown_names("rupture_weights", self._weighted, "has alternative ruptures")
            self._unknown_names("zone_max_magnitude", self._zones, "is a grid zone")
        raise_if_any(self._problems)
        self._record()

        tables = {contract: pd.concat(parts) for contract, parts in self._rows.items()}
        if self._ruptures:
            centres = _centres(tables[hazard.FAULT_PATCHES])
            ruptures = pd.DataFrame(self._ruptures).join(centres, on="surface_id")
            tables[hazard.RUPTURES] = ruptures.assign(
                depth_km=ruptures.given_depth_km.fillna(ruptures.depth_km)
            )
        rated = [tables[c] for c in (hazard.RUPTURES, hazard.SEISMICITY_GRID) if c in tables]
        if not any(table.annual_rate.any() for table in rated):
            raise InputError(
                self._step.problem(("path",), "the release has no earthquake with a rate.")
            )
        rate = pd.concat(rated).groupby("source_id").annual_rate.sum()
        tables[hazard.SOURCES] = pd.DataFrame(self._sources.values()).join(rate, on="source_id")
        return tables | {hazard.FAULT_ACTIVITY: self._rates.table}

    def _faults(self, part: Part) -> None:
        """TYPE1 and TYPE2. Where the file's code has the rate, its faults are alternatives."""
        faults, patches = part.content.faults, part.content.patches
        codes, parent = list(faults.code), part.code.partition("_")[2]
        if codes == [parent] and any(
            grid.code == part.code for grid in self._release.parts["grid"]
        ):
            self._release.passed_over.append(part.path)  # a grid zone's surface, not a fault
            return
        self._problems += self._rates.missing_file(part, [*codes, parent])
        formula = self._formula(part, codes)
        self._add_patches(patches, patches.code)
        if parent in self._rates and not any(code in self._rates for code in codes):
            source_ids, names = [parent] * len(codes), [self._rates.name(parent)] * len(codes)
            rates = self._rates.rate(parent) * self._weights(parent, codes)
        else:
            source_ids, names = codes, list(faults["name"])
            rates = np.array([self._rates.rate(code) for code in codes])
        for fault, source_id, name, rate in zip(
            faults.to_dict("records"), source_ids, names, rates, strict=True
        ):
            self._add_source(source_id, name, part)
            self._add(
                fault, formula, fault["code"], source_id, fault["code"], rate, fault["magnitude"]
            )

    def _smaller(self, part: Part) -> None:
        """EQTHR: Gutenberg-Richter earthquakes that each break a main fault's planes."""
        faults, patches = part.content.faults, part.content.patches
        if len(faults) != part.content.declared:
            message = (
                f"{part.path} declares {counted(part.content.declared, 'fault')} and has "
                f"{len(faults)}."
            )
            self._step.note("warning", "fault_count", message)
        formula = self._formula(part)
        self._add_patches(patches, patches.code + "_EQTHR")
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
                self._fault(
                    fault,
                    f"interval and b-value must be above 0, and magnitudes in order; here {given}.",
                )
                continue
            self._add_source(source_id, f"{fault['name']}: smaller earthquakes", part)
            step = self._settings.magnitude_step
            for m, share in zip(
                *gutenberg_richter(abs(smallest), abs(largest), fault["b_value"], step), strict=True
            ):
                rate = share / fault["mean_interval_years"]
                self._add(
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
        self._problems += self._rates.missing_file(part, [source_id])
        if abs(magnitudes.amount.sum() - 1) > 0.01:
            self._fault(
                magnitudes.iloc[0], f"the shares sum to {magnitudes.amount.sum():g}, not 1."
            )
        if part.content.successive != 1:
            message = (
                f"Each of the {part.content.successive} successive earthquakes of {source_id} is "
                "its own event."
            )
            self._step.note("assumption", "successive_earthquakes", message)
        self._add_source(source_id, self._rates.name(source_id), part)
        self._spread(
            part,
            source_id,
            magnitudes.amount * self._rates.rate(source_id) * part.content.successive,
        )

    def _zoned(self, part: Part) -> None:
        """TYPE4: rates are cumulative within each size of rectangle."""
        magnitudes = part.content.magnitudes.sort_values("magnitude", key=abs)
        rates = magnitudes.amount - magnitudes.groupby("domain").amount.shift(-1, fill_value=0.0)
        for _, row in magnitudes[rates < 0].iterrows():
            self._fault(
                row, f"the cumulative rate {row.amount:g} is below that of the next magnitude."
            )
        self._spread(part, self._zone(part, int(part.zone)), rates)

    def _spread(self, part: Part, source_id: str, rates: pd.Series) -> None:
        """Divide each magnitude's rate equally among the rectangles of its size."""
        planes, formula = part.content.planes, self._formula(part, zone=int(part.zone or 0))
        surface_ids = f"{source_id}/" + planes.domain.astype(str) + "-" + planes.patch.astype(str)
        self._add_patches(planes, surface_ids)
        for row in part.content.magnitudes.assign(rate=rates).to_dict("records"):
            surfaces = surface_ids[planes.domain == row["domain"]]
            if surfaces.empty:
                self._fault(row, f"there are no rectangles of size {row['domain']}.")
            for surface_id in surfaces:
                event_id = f"{surface_id}/M{abs(row['magnitude']):g}"
                self._add(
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
                    largest = round(
                        other.content.magnitudes.magnitude.abs().min() - MAGNITUDE_ROUNDING, 6
                    )
            self._rows[hazard.SEISMICITY_GRID].append(
                cells.assign(
                    source_id=source_id,
                    strike_deg=cells.strike_deg % 360,
                    smallest_magnitude=cells.magnitude.abs(),
                    largest_magnitude=settings.zone_max_magnitude.get(source_id, largest),
                    magnitude_step=settings.magnitude_step,
                    mj_to_mw=(cells.magnitude > 0) & formula["mj_to_mw"],
                    disc=formula["disc"] and settings.grid_shape == "discs",
                    type=formula["type"],
                    correction=formula["correction"],
                )
            )

    def _outline(self, part: Part) -> None:
        polygon = shapely.Polygon(part.content[["lon", "lat"]].to_numpy())
        row = {"source_group": part.code, "zone": int(part.zone), "geometry": polygon}
        self._rows[hazard.SOURCE_ZONES].append(pd.DataFrame([row]))

    def _formula(
        self, part: Part, faults: list[str] | None = None, zone: int = 0
    ) -> dict[str, Any]:
        """The source's row of ATTENUATION_FORMULA, which may be under one of its faults' codes."""
        [table] = self._release.parts["attenuation"]
        rows = table.content[table.content.code == part.code]
        if rows.empty:
            rows = table.content[
                table.content.code.isin([part.code[:4] + code for code in faults or []])
            ]
        if len(rows) > 1 and part.type:
            rows = rows[rows["type"] == _TYPE_CODES[part.type]]
        if len(rows) != 1:
            message = f"it must have one row for {part.code} {part.type}".strip()
            raise InputError(Problem(table.path, "", f"{message}, and has {len(rows)}."))
        row = rows.iloc[0]
        if (
            row["type"] not in _TYPES
            or row.conversion not in (1, 2)
            or row.correction not in _CORRECTIONS
        ):
            given = f"{row['type']}, {row.conversion} and {row.correction}"
            message = f"EQTYPE must be 1 to 3, MTTYPE 1 or 2, and CRTYPE 0 to 2; here {given}."
            raise InputError(Problem(table.path, f"row {row['_row']}", message))
        correction = _CORRECTIONS[row.correction] if self._settings.deep_correction else "none"
        return {
            "type": _TYPES[row["type"]],
            "mj_to_mw": row.conversion == _MJ_CONVERSION,
            "disc": row["shape"] == _DISC_SHAPE,
            "correction": "none"
            if correction == "southwest" and zone != _SOUTHWEST_ZONE
            else correction,
        }

    def _add(
        self,
        row: dict[str, Any],
        formula: dict[str, Any],
        event_id: str,
        source_id: str,
        surface_id: str,
        rate: float,
        magnitude: float,
    ) -> None:
        converted = magnitude > 0 and formula["mj_to_mw"]  # a negative magnitude is Mw already
        self._ruptures.append(
            {
                "event_id": event_id,
                "source_id": source_id,
                "surface_id": surface_id,
                "annual_rate": rate,
                "mw": float(mw_from_mj(np.array(magnitude))) if converted else abs(magnitude),
                "type": formula["type"],
                "correction": formula["correction"],
                "given_depth_km": row.get("depth_km", np.nan),
                "_file": row["_file"],
                "_row": row["_row"],
            }
        )

    def _add_patches(self, patches: pd.DataFrame, surface_ids: pd.Series) -> None:
        if "top_km" in patches:
            lon, lat, depth_km, strike_deg = rectangle_centre(*patches[_PLANE].to_numpy(float).T)
            patches = patches.assign(lon=lon, lat=lat, depth_km=depth_km, strike_deg=strike_deg)
        else:
            patches = patches.assign(**dict.fromkeys(hazard.RECTANGLE, 0.0))
        patches = patches.assign(surface_id=surface_ids)
        numbered = patches.assign(patch=patches.groupby("surface_id").cumcount() + 1)
        self._rows[hazard.FAULT_PATCHES].append(numbered)

    def _add_source(self, source_id: str, name: str | None, part: Part) -> None:
        self._sources[source_id] = {
            "source_id": source_id,
            "source_name": name,
            "source_group": part.code,
        }

    def _zone(self, part: Part, zone: int) -> str:
        source_id = f"{part.code}_{part.type}_{zone:02d}"
        kind = _TYPES[_TYPE_CODES[part.type]].capitalize()
        self._add_source(
            source_id, f"{kind} earthquakes on no known fault: {part.code} zone {zone}", part
        )
        return source_id

    def _weights(self, source_id: str, codes: list[str]) -> np.ndarray:
        self._weighted.append(source_id)
        given = self._settings.rupture_weights.get(source_id)
        if given is None:
            message = f"The {len(codes)} alternative ruptures of {source_id} are equally likely."
            self._step.note("assumption", "equal_rupture_weights", message, len(codes))
            given = dict.fromkeys(codes, 1.0)
        if set(given) != set(codes) or not any(given.values()):
            message = f"it must weigh each of {listing(codes, 100)} and no other, and not all by 0."
            raise InputError(self._step.problem(("rupture_weights", source_id), message))
        return np.array([given[code] for code in codes]) / sum(given[code] for code in codes)

    def _fault(self, row: Any, message: str) -> None:
        self._problems.append(Problem(row["_file"], f"row {row['_row']}", message))

    def _unknown_names(self, setting: str, known: list[str], what: str) -> None:
        for name in sorted(getattr(self._settings, setting).keys() - set(known)):
            message = f"no source named '{name}' {what}.{suggest(name, known)}"
            self._problems.append(self._step.problem((setting, name), message))

    def _record(self) -> None:
        note, release = self._step.note, self._release
        self._rates.record()
        for form, what in (("activity", "Rates"), ("smaller", "Smaller earthquakes")):
            for part in release.parts[form]:
                note(
                    "assumption",
                    "activity_case",
                    f"{what} of {part.code} are from the {CASES[part.case]} case.",
                )
        if release.passed_over:
            message = f"Not used: {listing(sorted(release.passed_over), 30)}."
            note("info", "files_not_read", message, len(release.passed_over))
        # Formulas name every source that the release should have, so one with no file shows a gap.
        present = {
            part.code
            for form, parts in release.parts.items()
            if form != "outline"
            for part in parts
        }
        present |= {f"PLE_{rupture['source_id']}" for rupture in self._ruptures}
        if absent := sorted(set(release.parts["attenuation"][0].content.code) - present):
            message = (
                "The release lists sources that have no file here, and are left out: "
                f"{listing(absent, 50)}."
            )
            note("warning", "sources_without_files", message, len(absent))
        note(
            "info",
            "release_read",
            f"J-SHIS {release.year}: {counted(len(self._sources), 'source')}.",
        )


def _centres(patches: pd.DataFrame) -> pd.DataFrame:
    """Each surface's centre of area, or the mean of its points."""
    weight = (patches.length_km * patches.width_km).clip(lower=1e-9)
    moments = patches[["lon", "lat", "depth_km"]].mul(weight, axis=0).assign(weight=weight)
    sums = moments.groupby(patches.surface_id.to_numpy()).sum()
    return sums.drop(columns="weight").div(sums.weight, axis=0)
