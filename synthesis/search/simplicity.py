"""Of finalists that are as good as each other, prefer the one that is simplest to build."""

from dataclasses import replace

import numpy as np

from ladderkit.synthesis.search.beam import beam_search, coarsest_first
from ladderkit.synthesis.search.optimiser import FULL_DESCENT, Finalists, relax, tie
from ladderkit.synthesis.search.problem import Candidates, Problem
from ladderkit.synthesis.search.solver import Scored, Solver

_WORK = 40_000  # beam width × frequencies × places


def simplified(solver: Solver, fine: Solver, roots: Scored, found: Finalists) -> Finalists:
    """The finalists, led by the simplest that can be found among those that tie with the best."""
    limit = found.best_score + tie(solver, found.best_score)
    return simplest_first(solver.problem, with_fewer_pairs(solver, fine, roots, found, limit), limit)


def with_fewer_pairs(solver: Solver, fine: Solver, roots: Scored, found: Finalists, limit: float) -> Finalists:
    """Make one pair after another a single part, for as long as the rest can keep the score under `limit`."""
    problem, width = solver.problem, int(np.clip(_WORK / solver.size, 16, 100))
    if not len(found.ranked) or not problem.pair_count(found.ranked.batch.picks[:1])[0]:
        return found
    coarse = coarsest_first(solver, roots.batch)
    for place in sorted(problem.discrete, key=lambda place: place not in problem.awkward_pairs):
        current = found.ranked.batch[[_simplest(problem, found, limit)]]
        single = [one for one in coarse if not problem.options(one).is_pair[current.picks[0, one]]]
        if place in single or not len(problem.options(place).singles):
            continue
        starts = Candidates.joined([roots.batch[:4], relax(solver, problem.start(current.x), 6).batch])
        order = sorted(coarse, key=lambda one: one not in (*single, place))
        leaves = beam_search(solver, starts, order, width, limit + 2 * tie(solver, limit), [*single, place])
        found = found.adding(problem, fine.settle(leaves.best(8).batch, problem.free, FULL_DESCENT))
    return found


def simplest_first(problem: Problem, found: Finalists, limit: float) -> Finalists:
    """Put first the simplest candidate that scores within `limit`. That is no longer a proven optimum, only as good."""
    first = _simplest(problem, found, limit) if len(found.ranked) else 0
    if first == 0:
        return found
    order = [first, *(i for i in range(len(found.ranked)) if i != first)]
    return replace(found, ranked=found.ranked[np.array(order)], combinations=0)


def _simplest(problem: Problem, found: Finalists, limit: float) -> int:
    """The fewest pairs, and then the fewest values among the places that should be alike."""
    good = np.flatnonzero(found.ranked.scores <= max(limit, found.best_score))
    batch = found.ranked.batch[good]
    alike = [place for place in problem.alike if place in problem.discrete]
    variety = [len(set(row)) for row in batch.x[:, alike].round(9).tolist()]
    return int(good[np.lexsort((np.array(variety), problem.pair_count(batch.picks)))[0]])
