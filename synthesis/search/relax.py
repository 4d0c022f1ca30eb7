"""Let some parts take any value, and move them to the best place: Levenberg–Marquardt on a whole batch at once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ladderkit.netlist.arrays import Floats
from ladderkit.synthesis.search.objective import BROKEN, Fit, Objective
from ladderkit.synthesis.search.space import Candidates, Space

_LONGEST_STEP = 0.5


def damped_inverse(space: Space, batch: Candidates, fit: Fit, slots: Sequence[int], damping: Floats | float) -> Floats:
    """(H + damping)⁻¹, with the slots that press against a bound held still."""
    x = batch.x[:, slots]
    pressed = ((x <= space.low[slots]) & (fit.gradient > 0)) | ((x >= space.high[slots]) & (fit.gradient < 0))
    diagonal = np.einsum("ijj->ij", fit.hessian)
    extra = np.reshape(damping, (-1, 1)) + 1e-11 * diagonal + 1e3 * pressed * (diagonal + np.abs(fit.gradient))
    return np.linalg.inv(fit.hessian + extra[:, :, None] * np.eye(len(slots)))


def relax(
    objective: Objective, batch: Candidates, slots: Sequence[int], steps: int, fit: Fit | None = None
) -> tuple[Candidates, Fit]:
    """Lower each candidate's sum of squares by moving `slots`."""
    fit = objective.fit(batch, slots) if fit is None else fit
    damping = np.full(len(batch), objective.ridge)
    for _ in range(steps if slots else 0):
        step = -(damped_inverse(objective.space, batch, fit, slots, damping) @ fit.gradient[..., None])[..., 0]
        length = np.abs(step).max(axis=1, keepdims=True)
        if length.max() < 1e-7:
            break
        step *= _LONGEST_STEP / np.maximum(length, _LONGEST_STEP)
        trial = replace(batch, x=objective.space.moved(batch.x, slots, batch.x[:, slots] + step))
        tried = objective.fit(trial, slots)
        better = tried.cost < fit.cost * (1 - 1e-9) - 1e-24
        # After a failure, damp by the curvature that the failed step showed.
        curvature = (tried.cost - fit.cost) / ((step**2).sum(axis=1) + 1e-30)
        damping = np.where(better, damping / 4, np.clip(curvature, 4 * damping, 1e3 * damping + 1))
        batch = replace(batch, x=np.where(better[:, None], trial.x, batch.x))
        fit = Fit(
            np.where(better, tried.score, fit.score),
            np.where(better, tried.cost, fit.cost),
            np.where(better[:, None], tried.gradient, fit.gradient),
            np.where(better[:, None, None], tried.hessian, fit.hessian),
        )
    return batch, fit


def settle(
    objective: Objective, batch: Candidates, slots: Sequence[int], *, thorough: bool = True
) -> tuple[Candidates, Floats]:
    """Move `slots` for the best score itself, and return that.

    A worst margin is not a sum of squares. It is approached by aiming ever closer above the margin reached so far.
    """
    score = objective.score(batch)
    if not slots:
        return batch, score
    if objective.goal.name == "error":
        shares, steps = [1.0], 30 if thorough else 3
    else:
        shares, steps = ([1, 0.5, 0.25, 0.1, 0.04, 0.015, 0.005], 7) if thorough else ([0.1, 0.02], 3)
    current, reached = batch, score
    for share in shares:
        margin = -(reached if objective.goal.leash is None else _unleashed(objective, current, reached))
        gap = share * objective.headroom(margin)
        current, fit = relax(objective, current.aiming(margin + gap, gap / 6), slots, steps)
        reached = fit.score
        better = reached < score - 1e-9
        batch, score = replace(batch, x=np.where(better[:, None], current.x, batch.x)), np.where(better, reached, score)
    return batch, score


def _unleashed(objective: Objective, batch: Candidates, score: Floats) -> Floats:
    return np.where(score < BROKEN / 2, score, objective.plain_figure(batch))
