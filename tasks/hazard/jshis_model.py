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
from ...problems import InputError, Problem, raise_if_any, suggest
from ...readers.jshis.release import CASES, TYPE_CODES, Part, Release
from ...readers.jshis.sources import bare, plain_code, scatter_of
from ...steps.step import Step, Tables
from .jshis_rates import FaultRates, Weights, fault_activity, gaps, note_gaps, pattern_codes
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
_TYPES = {1: "crustal", 2: "interplate", 3: "intraplate"}
_CORRECTIONS = {0: "none", 1: "northeast", 2: "southwest"}
_SOUTHWEST_ZONE = 4  # the only zone of the Philippine Sea plate that the correction is for
_DISC_SHAPE, _MJ_CONVERSION = 2, 2
_PLANE = ["lon", "lat", "top_km", "length_km", "width_km", "strike_deg", "dip_deg"]


def jshis_tables(settings: JshisOptions, step: Step, release: Release) -> Tables:
    activity = fault_activity(step, release)
    rates = FaultRates(release, activity, settings.rates)
    weights = Weights(settings.rupture_weights, step.problem)
    rows = _Rows(release, settings, rates, weights)
    raise_if_any(list(dict.fromkeys(rows.problems)))
    raise_if_any(list(dict.fromkeys(gaps(release, rates, rows.ids(), step.problem))))
    raise_if_any(
        [
            step.problem((key, name), f"no source named '{name}' {what}.{suggest(name, known)}")
            for key, known, what in (
                (
                    "rupture_weights",
                    [*weights.sources, *release.without],
                    "has alternative ruptures",
                ),
                ("zone_max_magnitude", rows.zones, "is a grid zone"),
            )
            for name in sorted(getattr(settings, key).keys() - set(known))
        ]
    )
    tables = rows.tables()
    if not (tables and tables[SOURCES].annual_rate.any()):
        raise InputError(step.problem(("path",), "the release has no earthquake with a rate."))
    weights.record(step)
    _note_files(step, release)
    note_gaps(step, release, rates)
    rates.record(step)
    _note_cases(step, release, settings.case)
    zoned = {_zone_id(part, int(part.zone)) for part in release.parts["zoned"]}
    if rest := sorted(set(rows.zones) - zoned - set(settings.zone_max_magnitude)):
        said = Label(
            "grid_max_magnitude",
            "{count} with no TYPE4 file given the largest magnitude of 'grid_max_magnitude': "
            "{zones}.",
            count=how_many(len(rest), "grid zone"),
            zones=list_of(rest, 100),
        )
        step.note("assumption", "grid_max_magnitude", said, len(rest))
    if release.passed_over:
        message = f"Not used: {list_of(sorted(release.passed_over), 30)}."
        step.note("info", "files_not_read", message, len(release.passed_over))
    message = f"J-SHIS {release.year}: {how_many(len(tables[SOURCES]), 'source')}."
    step.note("info", "release_read", message)
    return tables | {FAULT_ACTIVITY: activity}


def _note_files(step: Step, release: Release) -> None:
    """Note how the files of an unusual form or content were taken."""
    for part in release.parts["floating_points"]:
        message = Label(
            "type5_layout",
            "{path} is read as TYPE2 is; no specification of TYPE5 has been seen.",
            path=part.path,
        )
        step.note("assumption", "type5_layout", message)
    for part in release.parts["smaller"]:
        if len(part.content.faults) != part.content.declared:
            message = Label(
                "fault_count",
                "{path} declares {declared} and has {count}.",
                path=part.path,
                declared=how_many(part.content.declared, "fault"),
                count=len(part.content.faults),
            )
            step.note("warning", "fault_count", message)
    for part in release.parts["floating"]:
        if part.content.successive != 1:
            message = Label(
                "successive_earthquakes",
                "Each of the {count} successive earthquakes of {source} is its own event.",
                count=part.content.successive,
                source=part.code.partition("_")[2],
            )
            step.note("assumption", "successive_earthquakes", message)


def _note_cases(step: Step, release: Release, asked: str) -> None:
    rates, smaller = Label("jshis_rates", "Rates"), Label("jshis_smaller", "Smaller earthquakes")
    for form, what in (("activity", rates), ("smaller", smaller)):
        for part in release.parts[form]:
            if (used := CASES[part.case]) == asked:
                said = Label(
                    "activity_case",
                    "{what} of {code} are from the {case} case.",
                    what=what,
                    code=part.code,
                    case=term(used),
                )
                step.note("assumption", "activity_case", said)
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
                step.note("assumption", "other_activity_case", said, caveat="assumed")


class _Rows:
    """Gathers the rows that each file of a release gives, and the problems that it has."""

    def __init__(
        self, release: Release, options: JshisOptions, rates: FaultRates, weights: Weights
    ) -> None:
        self._release, self._options, self._rates, self._weights = release, options, rates, weights
        self.problems: list[Problem] = []
        self.zones: list[str] = []  # that have a grid
        self._sources: dict[str, dict[str, Any]] = {}
        self._frames: dict[Contract, list[pd.DataFrame]] = defaultdict(list)
        self._ruptures: list[dict[str, Any]] = []
        self._earthquakes: list[dict[str, Any]] = []  # of patterns
        self._pattern_rates: dict[str, pd.Series] = {}
        self._surface_of_points: dict[bytes, str] = {}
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
                    self.problems += error.problems

    def ids(self) -> set[str]:
        """Return the id of every source and rupture."""
        return {*self._sources, *(rupture["event_id"] for rupture in self._ruptures)}

    def tables(self) -> Tables:
        """Return the tables, in which what the study goes without has a rate of 0."""
        tables = {contract: pd.concat(parts) for contract, parts in self._frames.items()}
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
            named = ids.isin(self._release.without).any(axis=1)
            table["annual_rate"] = table.annual_rate.mask(named, 0.0)
        if not rated:
            return {}
        rate = pd.concat(rated).groupby("source_id").annual_rate.sum()
        sources = pd.DataFrame(self._sources.values()).join(rate, on="source_id")
        japanese = sources.source_id.map(self._release.japanese_names)
        tables[SOURCES] = sources.assign(source_name_ja=japanese)
        return tables

    def _faults(self, part: Part) -> None:
        """Add TYPE1 or TYPE2. Where the file's code has the rate, its faults are alternatives."""
        faults, patches = part.content.faults, part.content.patches
        codes, parent = list(faults.code), part.code.partition("_")[2]
        if codes == [parent] and any(
            grid.code == part.code for grid in self._release.parts["grid"]
        ):
            self._release.passed_over.append(part.path)  # a grid zone's surface, not a fault
            return
        self.problems += self._rates.missing_rates(part, [*codes, parent])
        if any(other.code == part.code for other in self._release.parts["pattern"]):
            message = "the release has this source's patterns too, and can't have both."
            raise InputError(Problem(part.path, "", message))
        formula = self._formula(part, codes)
        self._add_patches(patches, patches.code)
        if parent in self._rates and not any(code in self._rates for code in codes):
            source_ids, names = [parent] * len(codes), [self._rates.name(parent)] * len(codes)
            rates = self._rates.rate(parent) * self._weights.of_ruptures(parent, codes)
        else:
            source_ids, names = codes, list(faults["name"])
            rates = np.array([self._rates.rate(code) for code in codes])
        for fault, source_id, name, rate in zip(
            faults.to_dict("records"), source_ids, names, rates, strict=True
        ):
            self._add_source(source_id, name, part)
            code = fault["code"]
            self._ruptures.append(_rupture_row(fault, formula, code, source_id, code, rate))

    def _floating_points(self, part: Part) -> None:
        """Add TYPE5, whose faults' codes need not be unique beyond their file."""
        source_id, found = bare(part.code), part.content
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
        """Add a TYPE2 file of several earthquakes that are one event, as Nankai's are."""
        source_id, formula = bare(part.code), self._formula(part)
        self.problems += self._rates.missing_rates(part, [source_id])
        if source_id not in self._pattern_rates:
            shares = self._weights.of_patterns(part.code, pattern_codes(self._release, part.code))
            self._pattern_rates[source_id] = self._rates.rate(source_id) * shares
        self._add_source(source_id, self._rates.name(source_id), part)
        rate, earthquakes = self._pattern_rates[source_id][part.pattern], []
        for number, fault in enumerate(part.content.faults.to_dict("records"), 1):
            points = part.content.patches[part.content.patches.code == fault["code"]]
            # Patterns are made of a few dozen regions, so most of their points are repeats.
            name = f"{source_id}/{part.pattern}-{number}"
            key = points[["lon", "lat", "depth_km"]].to_numpy().tobytes()
            if (surface_id := self._surface_of_points.setdefault(key, name)) == name:
                self._add_patches(points, pd.Series(name, points.index))
            row = _rupture_row(fault, formula, part.pattern, source_id, surface_id, rate)
            earthquakes.append(row | {"earthquake": number})
        self._earthquakes += earthquakes
        # The event stands in the table of ruptures as its largest earthquake.
        self._ruptures.append(max(earthquakes, key=lambda row: row["mw"]))

    def _smaller_earthquakes(self, part: Part) -> None:
        """Add EQTHR: Gutenberg-Richter earthquakes that each break a main fault's planes."""
        faults, patches = part.content.faults, part.content.patches
        formula = self._formula(part)
        self._add_patches(patches, patches.code + "_EQTHR")
        for fault in faults.to_dict("records"):
            source_id = f"{fault['code']}_EQTHR"
            smallest, largest = fault["magnitude"], fault["largest"]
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
            self._add_source(source_id, name, part)
            step = self._options.magnitude_step
            for m, share in zip(
                *gutenberg_richter(abs(smallest), abs(largest), fault["b_value"], step), strict=True
            ):
                row, event_id = (
                    fault | {"magnitude": np.copysign(m, smallest)},
                    f"{source_id}/M{m:g}",
                )
                rate = share / fault["mean_interval_years"]
                self._ruptures.append(
                    _rupture_row(row, formula, event_id, source_id, source_id, rate)
                )

    def _floating(self, part: Part) -> None:
        """Add TYPE3, in which each magnitude has a share of one source's rate."""
        source_id, magnitudes = part.code.partition("_")[2], part.content.magnitudes
        self.problems += self._rates.missing_rates(part, [source_id])
        if abs(magnitudes.amount.sum() - 1) > 0.01:
            self._refuse_row(
                magnitudes.iloc[0], f"the shares sum to {magnitudes.amount.sum():g}, not 1."
            )
        self._add_source(source_id, self._rates.name(source_id), part)
        self._spread(
            part,
            source_id,
            magnitudes.amount * self._rates.rate(source_id) * part.content.successive,
        )

    def _zoned(self, part: Part) -> None:
        """Add TYPE4, whose rates are cumulative within each size of rectangle."""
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
        self._add_patches(planes, surface_ids)
        for row in part.content.magnitudes.assign(rate=rates).to_dict("records"):
            surfaces = surface_ids[planes.domain == row["domain"]]
            if surfaces.empty:
                self._refuse_row(row, f"there are no rectangles of size {row['domain']}.")
            for surface_id in surfaces:
                event_id = f"{surface_id}/M{abs(row['magnitude']):g}"
                rate = row["rate"] / len(surfaces)
                self._ruptures.append(
                    _rupture_row(row, formula, event_id, source_id, surface_id, rate)
                )

    def _grid(self, part: Part) -> None:
        options = self._options
        for zone, cells in part.content.groupby("zone"):
            formula, source_id = self._formula(part, zone=zone), self._zone(part, zone)
            self.zones.append(source_id)
            limits = options.grid_max_magnitude
            largest = limits.crustal if formula["type"] == "crustal" else limits.plate
            for other in self._release.parts["zoned"]:
                if (other.code, other.type, int(other.zone)) == (part.code, part.type, zone):
                    largest = magnitude_below(other.content.magnitudes.magnitude.abs().min())
            self._frames[SEISMICITY_GRID].append(
                cells.assign(
                    source_id=source_id,
                    strike_deg=cells.strike_deg % 360,
                    smallest_magnitude=cells.magnitude.abs(),
                    largest_magnitude=options.zone_max_magnitude.get(source_id, largest),
                    magnitude_step=options.magnitude_step,
                    mj_to_mw=(cells.magnitude > 0) & formula["mj_to_mw"],
                    disc=formula["disc"] and options.grid_shape == "discs",
                    type=formula["type"],
                    scatter=formula["scatter"],
                    correction=formula["correction"],
                )
            )

    def _outline(self, part: Part) -> None:
        polygon = shapely.Polygon(part.content[["lon", "lat"]].to_numpy())
        row = {"source_group": part.code, "zone": int(part.zone), "geometry": polygon}
        self._frames[SOURCE_ZONES].append(pd.DataFrame([row]))

    def _formula(
        self, part: Part, faults: list[str] | None = None, zone: int = 0
    ) -> dict[str, Any]:
        return _formula_of(self._release, part, self._options.deep_correction, faults, zone)

    def _zone(self, part: Part, zone: int) -> str:
        source_id = _zone_id(part, zone)
        name = Label(
            "zone_of_grid",
            "{kind} earthquakes on no known fault: {code} zone {zone}",
            kind=_ZONE_KINDS[_TYPES[TYPE_CODES[part.type]]],
            code=_PLATES.get(part.code, part.code),
            zone=zone,
        )
        self._add_source(source_id, name, part)
        return source_id

    def _refuse_row(self, row: Any, message: str) -> None:
        self.problems.append(Problem(row["_file"], f"row {row['_row']}", message))

    def _add_patches(self, patches: pd.DataFrame, surface_ids: pd.Series) -> None:
        if "top_km" in patches:
            lon, lat, depth_km, strike_deg = rectangle_centre(*patches[_PLANE].to_numpy(float).T)
            patches = patches.assign(lon=lon, lat=lat, depth_km=depth_km, strike_deg=strike_deg)
        else:
            patches = patches.assign(**dict.fromkeys(RECTANGLE, 0.0))
        patches = patches.assign(surface_id=surface_ids)
        numbered = patches.assign(patch=patches.groupby("surface_id").cumcount() + 1)
        self._frames[FAULT_PATCHES].append(numbered)

    def _add_source(self, source_id: str, name: str | None, part: Part) -> None:
        self._sources[source_id] = {
            "source_id": source_id,
            "source_name": name,
            "name_wording": as_json(name=name) if isinstance(name, Label) else None,
            "source_group": part.code,
        }


def _zone_id(part: Part, zone: int) -> str:
    return f"{part.code}_{part.type}_{zone:02d}"


def _formula_of(
    release: Release,
    part: Part,
    deep_correction: bool,
    faults: list[str] | None = None,
    zone: int = 0,
) -> dict[str, Any]:
    """Read the source's row of ATTENUATION_FORMULA, which may be under a code of its faults."""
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
        row["type"] not in _TYPES
        or row.conversion not in (1, 2)
        or row.correction not in _CORRECTIONS
    ):
        given = f"{row['type']}, {row.conversion} and {row.correction}"
        message = f"EQTYPE must be 1 to 3, MTTYPE 1 or 2, and CRTYPE 0 to 2; here {given}."
        raise InputError(Problem(table.path, f"row {row['_row']}", message))
    correction = _CORRECTIONS[row.correction] if deep_correction else "none"
    return {
        "type": _TYPES[row["type"]],
        "scatter": scatter_of(part.code),
        "mj_to_mw": row.conversion == _MJ_CONVERSION,
        "disc": row["shape"] == _DISC_SHAPE,
        "correction": "none"
        if correction == "southwest" and zone != _SOUTHWEST_ZONE
        else correction,
    }


def _rupture_row(
    row: dict[str, Any],
    formula: dict[str, Any],
    event_id: str,
    source_id: str,
    surface_id: str,
    rate: float,
) -> dict[str, Any]:
    magnitude = row["magnitude"]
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
    """Return each surface's centre of area, or the mean of its points."""
    weight = (patches.length_km * patches.width_km).clip(lower=1e-9)
    moments = patches[["lon", "lat", "depth_km"]].mul(weight, axis=0).assign(weight=weight)
    sums = moments.groupby(patches.surface_id.to_numpy()).sum()
    return sums.drop(columns="weight").div(sums.weight, axis=0)
