"""Expectation-maximisation for a mixture of scaled basis products (§2.4.1).

``em`` is the algorithm as the thesis prints it, except that a scale is capped at 1 / the product's
largest hazard, not its smallest, which would let a hazard pass 1.

``em-corrected`` mends two slips in it. Its E-step weighs each product by the full probability of
an observation, survival included, as likelihood (2.5) requires. And its result is the mixture's
true hazard, which is not the weighted sum of its parts' hazards. It fits the ages seen more
closely, and forecasts the others worse.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reverselog_env.forecasting.level import too_few_failures
from reverselog_env.forecasting.types import Basis, Estimate, LifeTable, named_weights, normalised
from reverselog_env.support.arrays import Floats

# Keeps hazards off 0 and 1, where one observation could make the likelihood zero.
_MARGIN = 1e-9
_NEWTON_STEPS = 60


class Mixture(NamedTuple):
    """Each product's ``shares`` of the units (θ), and its hazard's ``scales`` (λ)."""

    shares: Floats
    scales: Floats


def em(
    corrected: bool,
    table: LifeTable,
    basis: Basis,
    *,
    tolerance: float = 0.01,
    max_steps: int = 1000,
) -> Estimate:
    """Iterate until a step moves shares and scales by less than ``tolerance``."""
    name = "em-corrected" if corrected else "em"
    if not table.failures @ basis.hazards.any(axis=0):
        return too_few_failures(name, table, basis)
    steps = climb(table, basis, corrected=corrected)
    mixture = next(steps)
    warnings: tuple[str, ...] = ()
    for _ in range(max_steps):
        previous, mixture = mixture, next(steps)
        if all(
            np.linalg.norm(new - old) <= tolerance * np.linalg.norm(old)
            for new, old in zip(mixture, previous, strict=True)
        ):
            break
    else:
        warnings = (f"{name} had not settled after {max_steps:,} steps.",)
    hazards = mixture.scales[:, None] * basis.hazards
    weights = normalised(_log_weights(mixture.shares, hazards, corrected))
    hazard = np.minimum((weights * hazards).sum(axis=0), 1.0)
    return Estimate(hazard, named_weights(basis, mixture.shares), warnings)


def climb(table: LifeTable, basis: Basis, *, corrected: bool) -> Iterator[Mixture]:
    """Yield the starting mixture, then the one after each step."""
    ages = np.flatnonzero(table.at_risk)[-1] + 1
    failures, at_risk = table.failures[:ages], table.at_risk[:ages]
    outflow = at_risk - failures - np.append(at_risk[1:], 0.0)
    censored = np.maximum(outflow, 0.0)
    late = np.flatnonzero(outflow < -_MARGIN) + 1  # the ages at which more units enter than leave
    entering = -outflow[late - 1]
    shapes = np.maximum(basis.hazards, _MARGIN)
    caps = (1 - _MARGIN) / shapes.max(axis=1)
    shapes = shapes[:, :ages]
    mixture = Mixture(np.full(len(caps), 1 / len(caps)), np.minimum(1.0, caps))
    while True:
        yield mixture
        hazards = np.maximum(mixture.scales[:, None] * shapes, 1e-300)
        reaching = _log_weights(mixture.shares, hazards, corrected)
        failed = failures * normalised(reaching + np.log(hazards))
        leaving = failed + censored * normalised(reaching + np.log1p(-hazards))
        present = np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1]
        # Units that enter late are like the others at risk then, and are absent before.
        for age, units in zip(late[::-1], entering[::-1], strict=True):
            present[:, :age] -= present[:, age, None] * units / at_risk[age]
        scales = _best_scales(failed.sum(axis=1), np.maximum(present - failed, 0), shapes, caps)
        counts = leaving.sum(axis=1)
        if corrected:  # each late unit stands for others, which failed before they could be seen
            reached = np.exp(reaching[:, late])
            lost = np.maximum(mixture.shares[:, None] - reached, 0)
            counts += lost @ (entering / (reached.sum(axis=0) + _MARGIN))
        mixture = Mixture(counts / counts.sum(), scales)


def _log_weights(shares: Floats, hazards: Floats, corrected: bool) -> Floats:
    """Return each product's log weight as each age starts: as printed, the same at every age."""
    log_shares = np.log(np.maximum(shares, 1e-300))[:, None]
    if not corrected:
        return log_shares
    surviving = np.log1p(-hazards)
    return log_shares + np.cumsum(surviving, axis=1) - surviving


def _best_scales(failed: Floats, survivors: Floats, shapes: Floats, caps: Floats) -> Floats:
    """Solve the M-step: failed = the sum of survivors x odds of failing.

    That sum is convex in the scale and the start is above the root, so Newton's method descends
    to it without overshooting.
    """
    exposure = survivors * shapes
    scales = np.minimum(failed / (exposure.sum(axis=1) + 1e-200), caps)
    for _ in range(_NEWTON_STEPS):
        odds_factor = 1 / (1 - scales[:, None] * shapes)
        excess = scales * (exposure * odds_factor).sum(axis=1) - failed
        step = np.maximum(excess, 0) / ((exposure * odds_factor**2).sum(axis=1) + 1e-300)
        scales = np.maximum(scales - step, 0)
        if (excess <= 1e-10 * failed + 1e-200).all():
            break
    return scales
