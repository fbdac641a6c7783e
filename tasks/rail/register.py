"""Lay a register of structures on the lines, and say where it and the drawing disagree."""

from collections import defaultdict

import pandas as pd

from ...data_contracts.columns import LINE
from ...data_contracts.names import folded
from ...data_contracts.rail.stations import BREAKS, SAME_POST_KM, STRUCTURES
from ...labels import Label, list_of
from ...models.arrays import Objects
from ...models.rail.network import GAP, TAIL_KM
from ...models.rail.register import LaidStretch, Posted, Stationed
from ...problems import Problem, raise_if_any, suggest_or_list
from ...steps.joins import Known
from ...steps.step import Step

_NOTICED_KM = 0.05


def register_of(
    step: Step, name: str, lines: dict[str, Stationed], lines_path: str, structures: Known | None
) -> pd.DataFrame:
    """Return the rows of the register `name`, each with the `run` of its line that it is on."""
    rows, path = step.table(name, STRUCTURES), step.path_of(name)
    known = Known(step, LINE, lines, lines_path)
    rows["line"], problems = known.column(rows.line, path), []
    rows["length_m"] = rows.length_m.mask(rows.structure.map(folded).isin(BREAKS), 0.0)
    twice: list[str] = []
    if structures:
        rows["structure"] = structures.column(rows.structure, path)
    for line, own in rows.groupby("line"):
        if line not in lines:
            hint = suggest_or_list(line, lines, "There are")
            problems.append(Problem(path, f"line '{line}'", f"no such line has stations.{hint}"))
            continue
        # Measured kilometres are the main route's alone, and a coarse drawing makes them too few.
        has_posts = lines[line].has_posts
        posts = pd.DataFrame(
            s for s in map(vars, lines[line].stretches) if has_posts or not s["run"]
        )
        runs = posts.groupby("run").agg({"from_km": "min", "to_km": "max"})
        outside_km = (runs.from_km.to_numpy() - own[["from_km"]].to_numpy()).clip(min=0)
        outside_km += (own[["to_km"]].to_numpy() - runs.to_km.to_numpy()).clip(min=0)
        rows.loc[own.index, "run"] = run = runs.index[outside_km.argmin(axis=1)]
        twice += [
            f"{line} {row.from_km:g}–{row.to_km:g} km"
            for row in own[(outside_km < SAME_POST_KM).sum(axis=1) > 1].itertuples()
        ]
        first_km, last_km = runs.loc[run].to_numpy().T
        slack_km = TAIL_KM + (0.01 if has_posts else 0.2) * (last_km - first_km)
        off = (own.from_km < first_km - slack_km) | (own.to_km > last_km + slack_km)
        tracks = list_of(f"km {a:.2f} to {b:.2f}" for a, b in runs.to_numpy())
        problems += [
            Problem(
                path,
                f"line '{line}', km {row.from_km:g}–{row.to_km:g}",
                f"it runs off the track, which is from {tracks}.",
            )
            for row in own[off].head(12).itertuples()
        ]
    raise_if_any(problems)
    if twice:
        message = Label(
            "posts_twice",
            "These posts occur twice on their line, and are taken as the first: {rows}. Make the "
            "later part a line of its own to give it these rows.",
            rows=list_of(twice),
        )
        step.note("warning", "posts_twice", message, len(twice), caveat="assumed")
    return rows.sort_values(["from_km", "to_km"], ignore_index=True)


class Discrepancies:
    """Gathers the stretches where the register, the posts and the drawing disagree."""

    def __init__(self) -> None:
        self._found: dict[str, list[tuple[float, Label]]] = defaultdict(list)
        self.beside_km = 0.0
        self.unlisted: list[str] = []  # lines of which the register has nothing
        self._siding_km: dict[str, float] = defaultdict(float)

    def add(
        self, line: str, posted: Posted, listed_km: float | None, rest_km: float, missing_km: float
    ) -> None:
        """Compare one stretch's lengths.

        `listed_km` is in the register, if there is one. `rest_km` is not, and `missing_km` of that
        is not drawn either.
        """
        stretch, name = posted.stretch, f"{line}, {posted.from_station}–{posted.to_station}"
        drawn_km = float(stretch.path.length_m @ (stretch.path.feature != GAP)) / 1000
        by_post_km, whole_km = posted.to_km - posted.from_km, (listed_km or 0) + rest_km

        def both(key: str, one_km: float, other_km: float) -> None:
            text = "{stretch} ({one:.2f} km against {other:.2f})"
            said = Label("two_lengths", text, stretch=name, one=one_km, other=other_km)
            self._found[key].append((abs(one_km - other_km), said))

        self._siding_km[line] += float(stretch.track.length_m @ stretch.is_siding) / 1000
        if missing_km > _NOTICED_KM:
            both("missing", whole_km - missing_km, whole_km)
        elif listed_km and abs(whole_km - drawn_km) > _NOTICED_KM + 0.03 * drawn_km:
            both("register", whole_km, drawn_km)
        if listed_km is not None and rest_km > _NOTICED_KM:
            both("short", listed_km, whole_km)
        if posted.has_break:
            both("posts", by_post_km, drawn_km)

    def _worst_first(self, key: str) -> list[Label]:
        return [said for _, said in sorted(self._found[key], key=lambda pair: -round(pair[0], 2))]

    def record(self, step: Step) -> None:
        for line, km in self._siding_km.items():
            if km > 2 * _NOTICED_KM:
                message = Label(
                    "branch_track",
                    "{km:.1f} km of {line} branches off the route through its stations, and counts "
                    "with the stretch that it leaves. A branch can be a line of its own.",
                    km=km,
                    line=line,
                )
                step.note("warning", "branch_track", message, km, caveat="assumed")
        if found := self._worst_first("missing"):
            missing_km = sum(km for km, _ in self._found["missing"])
            message = Label(
                "track_missing",
                "The drawing has holes, so {km:.1f} km of track is left out. As drawn, against its "
                "whole length: {stretches}.",
                km=missing_km,
                stretches=list_of(found),
            )
            step.note("warning", "track_missing", message, missing_km, caveat="left_out")
        if found := self._worst_first("register"):
            message = Label(
                "register_disagrees",
                "The register's lengths are used, though the drawing's differ: {stretches}.",
                stretches=list_of(found),
            )
            step.note("warning", "register_disagrees", message, len(found), caveat="assumed")
        if found := self._worst_first("short"):
            message = Label(
                "register_short",
                "The register has less than the line, whose other track goes by the drawing: "
                "{stretches}.",
                stretches=list_of(found),
            )
            step.note("warning", "register_short", message, len(found), caveat="assumed")
        if self.unlisted:
            message = Label(
                "register_lacks_line",
                "The register has no row for {lines}, whose track goes by the drawing.",
                lines=list_of(self.unlisted),
            )
            step.note("warning", "register_lacks_line", message, caveat="assumed")
        if found := self._worst_first("posts"):
            message = Label(
                "posts_and_drawing",
                "The stations' posts differ from the drawing, as at a break in the chainage. Track "
                "that is not in a register goes by the drawing: {stretches}.",
                stretches=list_of(found),
            )
            step.note("warning", "posts_disagree", message, len(found), caveat="assumed")
        if self.beside_km > _NOTICED_KM:
            message = Label(
                "track_beside_register",
                "{km:.2f} km of track is drawn beside the register's, or just past its ends, and "
                "adds nothing to it.",
                km=self.beside_km,
            )
            step.note("assumption", "track_beside_register", message, self.beside_km)


def cut_by_stretch(
    name: str,
    line: Stationed,
    labels: Objects,
    listed: pd.DataFrame,
    longest_m: float,
    odd: Discrepancies,
) -> pd.DataFrame:
    """Cut a line into segments. The register's `label` overrules the features' own `labels`."""
    rows, posts = [], listed[["from_km", "to_km", "length_m"]].to_numpy(float)
    parts = line.register_parts(listed.run.to_numpy(), posts)
    for at, (posted, pieces) in enumerate(zip(line.stretches, parts, strict=True)):
        laid = LaidStretch(posted, pieces, labels, longest_m)
        own = [*laid.registered(listed.label.to_numpy()), *laid.as_drawn()]
        listed_km = pieces.length_m.sum() / 1000
        odd.add(name, posted, None if listed.empty else listed_km, *laid.rest_km())
        odd.beside_km += laid.beside_km()
        route_km = (
            listed_km + laid.rest_km()[0] if posted.has_break else posted.to_km - posted.from_km
        )
        whole = vars(posted) | {"stretch": at, "route_km": route_km}
        for piece in sorted(own, key=lambda piece: piece[0]["start_km"]):
            rows += [segment | whole for segment in piece]
    return pd.DataFrame(rows).drop(columns="run")
