"""What failed ground and water do to assets, beside their shaking.

An asset ends in the worst state that any cause leaves. A *combination* is a level of damage from
each cause but shaking, and an *outcome* is a combination with a state from shaking.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .. import draws
from ..arrays import Bools, Floats, Ints
from ..hazard import levels
from ..risk.causes import Cause
from ..risk.damage import Damage, OtherCurves, Units, reached, shares_of
from ..risk.fields import Fields
from ..risk.integration import Exposure


@dataclass(frozen=True)
class OtherCauses:
    """The causes at each asset's place, and its curves for them."""

    causes: tuple[Cause, ...]
    median: Floats  # by asset, cause and curve; infinite where it has fewer, or none
    beta: Floats
    exposed: Floats  # by asset and cause: the share of its failures that no work prevents
    # Whether a level takes one repair or more, of which (intensity / median)^(1/β) are expected.
    poisson: bool = False
    # By the state from shaking and the combination, the state that they leave together.
    state: Ints = field(default_factory=lambda: np.zeros((0, 0), int))

    def take(self, rows: slice | Ints) -> "OtherCauses":
        own = {name: getattr(self, name)[rows] for name in ("median", "beta", "exposed")}
        places = np.arange(len(self.median))[rows]
        return replace(self, causes=tuple(cause.at(places) for cause in self.causes), **own)

    def after(self, against: Bools, strength: float, prevents: float) -> "OtherCauses":
        """Return the curves that a work against some of the causes leaves."""
        median = self.median * np.where(against, strength, 1)[:, None]
        return replace(self, median=median, exposed=self.exposed * (1 - prevents * against))

    @property
    def has_curves(self) -> Bools:
        """By asset and cause."""
        return np.isfinite(self.median[..., 0])

    @property
    def acts(self) -> Bools:
        """By asset and cause, whether it can do any damage."""
        return self.has_curves & np.column_stack([cause.acts for cause in self.causes])

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the combinations."""
        return (self.median.shape[2] + 1,) * len(self.causes)

    @property
    def least_shaking(self) -> float:
        """No ground fails below it."""
        fails = [cause.chance.any(axis=0) for cause in self.causes if cause.name != "tsunami"]
        below = [max(int(own.argmax()) - 1, 0) for own in fails if own.any()]
        return float(levels.PGV_CM_S[min(below, default=-1)])

    @cached_property
    def alone(self) -> Ints:
        """By outcome and cause, shaking first: the state that it would leave by itself."""
        shaken, *each = np.indices((len(self.state), *self.shape)).reshape(len(self.shape) + 1, -1)
        strides = self.shape[0] ** np.arange(len(each))[::-1]
        return np.column_stack([shaken, *self.state[0, strides[:, None] * each]])

    def chance(self, shaking: Floats, case_share: Floats | None = None) -> Floats:
        """Return the chance of each combination, by asset, combination and point of shaking.

        Σ over cases of the case's share × Π over causes of P(its level | the shaking)

        `shaking` has the same points for every asset, or a row for each. `case_share` is by case,
        asset and point, and is needed if there are several. Source: ours. Given the shaking and the
        case, the causes act independently.
        """
        position = levels.position(np.log10(shaking.clip(min=1e-9)))
        position = np.broadcast_to(position, (len(self.median), position.shape[-1]))
        total = np.zeros((len(position), np.prod(self.shape), position.shape[1]))
        for case, share in enumerate(
            np.ones((1, *position.shape)) if case_share is None else case_share
        ):
            own = np.flatnonzero(share.any(axis=1))
            joint = share[own, None]
            for at, cause in enumerate(self.causes):
                level = self._in_level(at, own, cause.row[case, own], position[own])
                joint = (joint[:, :, None] * level[:, None]).reshape(
                    len(own), joint.shape[1] * level.shape[1], position.shape[1]
                )
            total[own] += joint
        return total

    def shares(self, amount: Floats) -> Floats:
        """Return by row of `amount`, outcome and cause its share in setting that amount.

        `amount` is by asset and state, such as a loss. The cause that would bring the most by
        itself sets it, and ties share it.
        """
        return shares_of(amount[:, self.alone])

    def curves(self, rows: int) -> list[OtherCurves]:
        """Return those of `Units` with so many rows, of which the assets are the first."""
        more = (0, rows - len(self.median)), (0, 0), (0, 0)
        median = np.pad(self.median, more, constant_values=np.inf)
        beta, exposed = np.pad(self.beta, more, constant_values=1), np.pad(self.exposed, more[:2])
        return [
            OtherCurves(*(v[:, at] for v in (median, beta, exposed)))
            for at in range(len(self.causes))
        ]

    def damage_in(self, units: Units, fields: Fields, event: Ints, number: Ints) -> Damage:
        """Draw the damage from every cause. Repairs fall on each asset independently."""
        if not self.poisson:
            return replace(units, others=self.curves(len(units.key))).damage_in(
                fields, event, number
            )
        parts = [np.zeros((len(Damage._fields), 0), int)]
        for block in fields.blocks(event, number):
            found = [np.array(units.damage(block.ln_intensity, block.keys))]
            for at, acting in enumerate(block.others):
                draw, row = np.nonzero(acting.intensity[:, units.place])
                keys, place = block.keys[draw], units.place[row]
                lot = draws.uniform(draws.bits(draws.bits(units.key[row], np.array([at])), keys))
                chance = self._reached(at, row, acting.intensity[draw, place, None])[..., 0]
                level = (lot[:, None] < chance).sum(axis=1)
                kept = (level > 0) & acting.passes(self.exposed[row, at], keys, place)
                found.append(np.array([draw, row, level, 0 * row + at + 1, 0 * row])[:, kept])
            parts.append(np.hstack(found))
            parts[-1][0] += block.rows.start
        return Damage(*np.hstack(parts))

    def guiding(self, shaking: Exposure, added_loss: Floats) -> Exposure:
        """Add to the exposure to shaking a rough one for each cause, to guide the draws.

        A cause has one function, the envelope of its chances, and an asset's size is the most that
        it can expect to lose. `added_loss` is what each level adds, by asset.
        """
        cases = max(len(cause.row) for cause in self.causes)
        parts = [(shaking.place, shaking.size, np.tile(shaking.function, (cases, 1)))]
        functions = [*shaking.loss_per_size, 0 * levels.PGV_CM_S]
        for at, cause in enumerate(self.causes):
            own, greatest = np.flatnonzero(self.acts[:, at]), cause.chance.max(axis=1)
            row = cause.row[:, own]
            chance = self._reached(at, own, cause.intensity.max(axis=1)[row].T)
            loss = np.einsum("alc,al->ca", chance, added_loss[own]) * greatest[row]
            function = np.where(row > 0, len(functions), len(shaking.loss_per_size))
            parts.append((own, loss.max(axis=0), function))
            envelope = (cause.chance / greatest.clip(min=1e-30)[:, None]).max(axis=0)
            functions.append(np.maximum.accumulate(envelope))
        place, size, function = (np.hstack(own) for own in zip(*parts, strict=True))
        return Exposure(place, size, function, np.array(functions))

    def _in_level(self, at: int, assets: Ints, row: Ints, position: Floats) -> Floats:
        """Return the chance of each level from one cause, by asset, level and point."""
        cause, own = self.causes[at], np.flatnonzero(row * self.has_curves[assets, at])
        acts, intensity = cause.read(row[own, None], position[own])
        acts *= self.exposed[assets[own], at, None]
        passed = np.zeros((len(assets), self.median.shape[2], position.shape[1]))
        passed[own] = acts[:, None] * self._reached(at, assets[own], intensity)
        return -np.diff(passed, axis=1, prepend=1, append=0)

    def _reached(self, at: int, assets: Ints, intensity: Floats) -> Floats:
        """Return by asset, level and point the chance of that level or worse, where it acts."""
        ln = np.log(intensity.astype(float).clip(min=1e-30))
        median, beta = self.median[assets, at], self.beta[assets, at]
        if not self.poisson:
            return reached(ln, median, beta)
        return -np.expm1(-np.exp((ln[:, None] - np.log(median)[..., None]) / beta[..., None]))
