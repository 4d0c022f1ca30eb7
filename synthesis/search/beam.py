"""Fix the parts one at a time, while those not yet fixed move to make up for each choice.

This is a branch and bound over the catalogue, cut to a fixed width. A branch is judged by the best that it could still
become, so the search follows valleys in which a part lies many steps from its nearest value.
"""

from collections.abc import Collection, Sequence

import numpy as np

from ladderkit.netlist.arrays import Floats
from ladderkit.synthesis.search.objective import Fit, Objective
from ladderkit.synthesis.search.relax import damped_inverse, relax
from ladderkit.synthesis.search.space import Candidates, first_of_each

_CHILDREN = 12


def fixing_order(objective: Objective, root: Candidates, urgency: Floats) -> list[int]:
    """The catalogue slots, those with the fewest plausible values first. `urgency` (by slot) brings some forward."""
    space = objective.space
    slots = [*space.discrete, *space.free]
    hessian = objective.fit(root[:1], slots).hessian[0]
    hessian = hessian + np.diag(10 * objective.ridge + 1e-11 * hessian.diagonal())
    gaps = {}
    for slot in space.discrete:
        near = space.options(slot).logs[space.options(slot).around(root.x[:1, slot], 8)[0]]
        gaps[slot] = max(float(np.median(np.diff(np.sort(near)))), 1e-6) * urgency[slot]
    order: list[int] = []
    while gaps:
        left = [i for i, slot in enumerate(slots) if slot not in order]
        spread = dict(zip([slots[i] for i in left], np.linalg.inv(hessian[np.ix_(left, left)]).diagonal(), strict=True))
        order.append(max(gaps, key=lambda slot: gaps[slot] ** 2 / abs(spread[slot])))
        del gaps[order[-1]]
    return order


def beam_search(
    objective: Objective, roots: Candidates, order: Sequence[int], width: int, *, single: Collection[int] = ()
) -> Candidates:
    """Complete candidates grown from `roots`, about the best first. The slots in `single` take no pairs."""
    slots = [*order, *objective.space.free]
    batch, fit = relax(objective, roots, slots, 3)
    for slot in order:
        batch = _children(objective, batch, fit, slots, (2 if slots[1:] else 4) * width, slot in single)
        if not len(batch):
            break
        slots = slots[1:]
        fit = objective.fit(batch, slots)
        if slots:
            batch, fit = relax(objective, batch, slots, 1 if len(batch) > width else 4, fit)
            best = _best_distinct(batch, fit.cost, width)
            batch, fit = relax(objective, batch[best], slots, 1, fit[best])
    return batch


def _children(
    objective: Objective, batch: Candidates, fit: Fit, slots: Sequence[int], count: int, singles_only: bool
) -> Candidates:
    """The most promising ways to fix `slots[0]`, by each parent's quadratic model."""
    space, slot = objective.space, slots[0]
    inverse = damped_inverse(space, batch, fit, slots, objective.ridge + 3 * fit.cost)
    centre = batch.x[:, slot]
    picks = space.options(slot).around(
        centre, int(np.clip(2 * count // len(batch), _CHILDREN, 64)), singles_only=singles_only
    )
    offsets = space.options(slot).logs[picks] - centre[:, None]
    predicted = fit.cost[:, None] + offsets**2 / inverse[:, :1, 0]
    ranked = np.argsort(predicted, axis=None, kind="stable")[: 4 * count]
    parents, columns = np.unravel_index(ranked, predicted.shape)
    children = space.picked(batch[parents], slot, picks[parents, columns])
    kept = np.flatnonzero(space.in_stock(children.picks))[:count]
    parents, columns, children = parents[kept], columns[kept], children[kept]
    shift = inverse[parents, 1:, 0] * (offsets[parents, columns] / inverse[parents, 0, 0])[:, None]
    return Candidates(
        space.moved(children.x, slots[1:], children.x[:, slots[1:]] + shift), children.picks, children.aim
    )


def _best_distinct(batch: Candidates, cost: Floats, count: int) -> Floats:
    """The cheapest candidates, leaving out those that reached the same place from different roots."""
    ranked = np.argsort(cost, kind="stable")
    keys = np.hstack([batch.picks, np.round(batch.x / 0.08).astype(int)])[ranked]
    mixed = keys @ np.random.default_rng(0).integers(1, 2**40, keys.shape[1])
    return np.asarray(ranked[first_of_each(mixed)[:count]])
