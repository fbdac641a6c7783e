"""Turn each form of file in a J-SHIS release into sources, ruptures and grids."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...data_contracts.contract import Contract
from ...data_contracts.hazard.sources import (
    FAULT_ACTIVITY,
    FAULT_PATCHES,
    PATTERN_EARTHQUAKES,
    RECTANGLE,
    RUPTURES,
    SEISMICITY_GRID,
    SOURCE_ZONES,
    SOURCES,
)
from ...labels import Label, as_json, how_many, list_of, term
from ...models.hazard.recurrence import (
    gutenberg_richter,
    incremental_rates,
    magnitude_below,
    mw_from_mj,
)
from ...models.hazard.surfaces import rectangle_centre
from ...problems import InputError, Problem, counted, listing, raise_if_any, suggest
from ...readers.jshis.release import CASES, TYPE_CODES, Part, Release
from ...readers.jshis.sources import bare, plain_code, scatter_of
from ...steps.step import Step, Tables
from .jshis_rates import FaultRates, Gaps, Weights, pattern_codes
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
TYPES = {1: "crustal", 2: "interplate", 3: "intraplate"}
_CORRECTIONS = {0: "none", 1: "northeast", 2: "southwest"}
_SOUTHWEST_ZONE = 4  # the only zone of the Philippine Sea plate that the correction is for
_DISC_SHAPE, _MJ_CONVERSION = 2, 2
_PLANE = ["lon", "lat", "top_km", "length_km", "width_km", "strike_deg", "dip_deg"]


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


def formula_of(
    release: Release,
    part: Part,
    deep_correction: bool,
    faults: list[str] | None = None,
    zone: int = 0,
) -> dict[str, Any]:
    """The source's row of ATTENUATION_FORMULA, which may be under one of its faults' codes."""
    [table] = release.parts["attenuation"]
    rows = table.content[table.content.code == part.code]
    if rows.empty:
        rows = table.content[
            table.content.code.isin([part.code[:4] + code for code in faults or []])
        ]
    if len(rows) > 1 and part.type:
        rows = rows[rows["type"] == TYPE_CODES[part.type]]
    if len(rows) > 1:  # a zone's grid and its larger earthquakes may each have a row
        gridded = any(part is grid for grid in release.parts["grid"])
        rows = rows[(rows["shape"] <= _DISC_SHAPE) == gridded]
    if len(rows) != 1:
        message = f"it must have one row for {part.code} {part.type}".strip()
        raise InputError(Problem(table.path, "", f"{message}, and has {len(rows)}."))
    row = rows.iloc[0]
    if (
        row["type"] not in TYPES
        or row.conversion not in (1, 2)
        or row.correction not in _CORRECTIONS
    ):
        given = f"{row['type']}, {row.conversion} and {row.correction}"
        message = f"EQTYPE must be 1 to 3, MTTYPE 1 or 2, and CRTYPE 0 to 2; here {given}."
        raise InputError(Problem(table.path, f"row {row['_row']}", message))
    correction = _CORRECTIONS[row.correction] if deep_correction else "none"
    return {
        "type": TYPES[row["type"]],
        "scatter": scatter_of(part.code),
        "mj_to_mw": row.conversion == _MJ_CONVERSION,
        "disc": row["shape"] == _DISC_SHAPE,
        "correction": "none"
        if correction == "southwest" and zone != _SOUTHWEST_ZONE
        else correction,
    }


class SourceTables:
    def __init__(self) -> None:
        self.sources: dict[str, dict[str, Any]] = {}
        self._rows: dict[Contract, list[pd.DataFrame]] = defaultdict(list)
        self._ruptures: list[dict[str, Any]] = []
        self._earthquakes: list[dict[str, Any]] = []

    def add_rupture(self, *rupture: Any) -> None:
        self._ruptures.append(rupture_row(*rupture))

    def add_patches(self, patches: pd.DataFrame, surface_ids: pd.Series) -> None:
        if "top_km" in patches:
            lon, lat, depth_km, strike_deg = rectangle_centre(*patches[_PLANE].to_numpy(float).T)
            patches = patches.assign(lon=lon, lat=lat, depth_km=depth_km, strike_deg=strike_deg)
        else:
            patches = patches.assign(**dict.fromkeys(RECTANGLE, 0.0))
        patches = patches.assign(surface_id=surface_ids)
        numbered = patches.assign(patch=patches.groupby("surface_id").cumcount() + 1)
        self._rows[FAULT_PATCHES].append(numbered)

    def add_source(self, source_id: str, name: str | None, part: Part) -> None:
        self.sources[source_id] = {
            "source_id": source_id,
            "source_name": name,
            "name_wording": as_json(name=name) if isinstance(name, Label) else None,
            "source_group": part.code,
        }

    def add_pattern(self, earthquakes: list[dict[str, Any]]) -> None:
        """One event, which stands in the table of ruptures as its largest earthquake."""
        self._earthquakes += earthquakes
        self._ruptures.append(max(earthquakes, key=lambda row: row["mw"]))

    def add_rows(self, contract: Contract, rows: pd.DataFrame) -> None:
        self._rows[contract].append(rows)

    def ids(self) -> set[str]:
        """Of every source and rupture."""
        return {*self.sources, *(rupture["event_id"] for rupture in self._ruptures)}

    def tables(self, release: Release, step: Step) -> Tables:
        """What the study goes without keeps its rows, with a rate of 0."""
        tables = {contract: pd.concat(parts) for contract, parts in self._rows.items()}
        for contract, rows in (
            (RUPTURES, self._ruptures),
            (PATTERN_EARTHQUAKES, self._earthquakes),
        ):
            if rows:
                centred = pd.DataFrame(rows).join(_centres(tables[FAULT_PATCHES]), "surface_id")
                tables[contract] = centred.assign(
                    depth_km=centred.given_depth_km.fillna(centred.depth_km)
                )
        rated = [tables[c] for c in (RUPTURES, SEISMICITY_GRID) if c in tables]
        for table in rated:
            ids = table.filter(["source_id", "event_id"]).astype(object).map(plain_code)
            named = ids.isin(release.without).any(axis=1)
            table["annual_rate"] = table.annual_rate.mask(named, 0.0)
        if not any(table.annual_rate.any() for table in rated):
            raise InputError(step.problem(("path",), "the release has no earthquake with a rate."))
        rate = pd.concat(rated).groupby("source_id").annual_rate.sum()
        sources = pd.DataFrame(self.sources.values()).join(rate, on="source_id")
        japanese = sources.source_id.map(release.japanese_names)
        tables[SOURCES] = sources.assign(source_name_ja=japanese)
        return tables


def rupture_row(
    row: dict[str, Any],
    formula: dict[str, Any],
    event_id: str,
    source_id: str,
    surface_id: str,
    rate: float,
    magnitude: float,
) -> dict[str, Any]:
    converted = magnitude > 0 and formula["mj_to_mw"]  # a negative magnitude is Mw already
    return {
        "event_id": event_id,
        "source_id": source_id,
        "surface_id": surface_id,
        "annual_rate": rate,
        "mw": float(mw_from_mj(np.array(magnitude))) if converted else abs(magnitude),
        **{name: formula[name] for name in ("type", "scatter", "correction")},
        "given_depth_km": row.get("depth_km", np.nan),
        "_file": row["_file"],
        "_row": row["_row"],
    }


def _centres(patches: pd.DataFrame) -> pd.DataFrame:
    """Each surface's centre of area, or the mean of its points."""
    weight = (patches.length_km * patches.width_km).clip(lower=1e-9)
    moments = patches[["lon", "lat", "depth_km"]].mul(weight, axis=0).assign(weight=weight)
    sums = moments.groupby(patches.surface_id.to_numpy()).sum()
    return sums.drop(columns="weight").div(sums.weight, axis=0)
