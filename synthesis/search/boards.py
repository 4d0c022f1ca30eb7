"""Rank candidates by how many simulated boards pass the mask.

All candidates meet the same draws, so their differences are real even when the boards are few. The draws are the
search's own: the yield that is reported comes from fresh ones.
"""

from collections.abc import Callable

import numpy as np

from ladderkit.analysis.tolerances import unit_deviations
from ladderkit.netlist.arrays import Floats
from ladderkit.synthesis.search.driver import Search
from ladderkit.synthesis.search.relax import settle
from ladderkit.synthesis.search.space import Candidates, first_of_each

_ROUNDS = ((250, 32), (2000, 5), (12_000, 1))  # boards for each candidate, and how many candidates go on
_WORK = 150_000  # entrants × frequencies × slots
_SEED = 20_190_627


def choose_by_yield(search: Search, report: Callable[[float], None]) -> None:
    """Put the candidate that passes most often at the head of the search's pool, looking round each winner in turn."""
    space, objective = search.space, search.objective
    shape = (_ROUNDS[-1][0], len(space.slots), 2)
    draws = unit_deviations(np.random.default_rng(_SEED), shape, space.choice.distribution)
    most = int(np.clip(_WORK // (len(objective.network.freq_hz) * len(space.slots)), 24, 300))

    def failures(candidate: Candidates, boards: int) -> float:
        deviation = (draws[:boards] * space.tolerances(candidate.picks)).sum(axis=2)
        batch = candidate[np.zeros(boards, int)]
        shortfall = objective.plain_figure(Candidates(batch.x + np.log1p(deviation), batch.picks, batch.aim))
        # Where no board fails, or all do, the margins break the tie.
        return float((shortfall > 0).mean() + 1e-5 * np.tanh(np.quantile(shortfall, 0.99) / 10))

    def winner(entrants: Candidates) -> Candidates:
        entrants = entrants[first_of_each(entrants.picks)]
        for boards, survivors in _ROUNDS:
            rates: Floats = np.array([failures(entrants[i : i + 1], boards) for i in range(len(entrants))])
            entrants = entrants[np.argsort(rates, kind="stable")[: max(survivors * most // 300, min(survivors, 3))]]
        return entrants

    def crown(candidate: Candidates) -> None:
        search.pool.add(candidate, np.array([search.pool.best_score - 1e-6]))

    search.combinations = 0
    if not len(search.best()) or not space.discrete:
        return
    crown(winner(search.best(most)))
    for number in range(4):
        report((number + 1) / 5)
        leader = search.best()
        nearby, scores = settle(objective, search.neighbours(leader), space.free, thorough=False)
        crown(winner(Candidates.joined([leader, nearby[np.argsort(scores)[: most // 2]]])))
        if np.array_equal(search.best().picks, leader.picks):
            break
