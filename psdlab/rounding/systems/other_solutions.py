"""Other solutions of the same size. Their components differ widely in degree."""

import math
from collections import Counter
from typing import Any

import numpy as np

from psdlab import search
from psdlab.factorization import Factorization
from psdlab.rounding.errors import CertificationError
from psdlab.rounding.pipeline import newton
from psdlab.rounding.rounding_problem import RoundingProblem
from psdlab.rounding.systems import factor_moves
from psdlab.rounding.systems.factor_equations import FactorEquations
from psdlab.search.counted import factorize_within
from psdlab.search.starts.inner_ranks import uniform
from psdlab.search.symmetric.ansatzes import ansatzes_of
from psdlab.support.accuracy import SOLVED_ERROR
from psdlab.support.deadline import Deadline
from psdlab.support.work import MILLISECOND, charge, unmetered

Ranks = tuple[int, int]
_TIED_TRIES = 24
_FREE_TRIES = 1
_DIAGONAL_TRIES, _DIAGONAL_TRIES_AT_ONCE = 12, 6
_PLAIN_STARTS = 8
_SEARCHED_STARTS, _SHARE_UNTIED = 4, 0.5
_SHARE_OF_OWN_RANKS = 0.5  # They are known to work.
_DRAWS_FOR_A_START = 8
_FITS = 1e3 * SOLVED_ERROR  # A singular solution stays short of solved.
_POLISHING_STEPS = 80


def regular_solution(
    target: RoundingProblem, rng: np.random.Generator, deadline: Deadline
) -> FactorEquations:
    """The user's solution, or another if that fits but is too singular to settle."""
    try:
        return target.regular_start()
    except CertificationError:
        if target.in_place or target.f.error > _FITS:
            raise
    others = OtherSolutions(target, target.model(), rng, deadline)
    for _ in range(_DRAWS_FOR_A_START):
        if model := others.draw():
            return model
    raise target.unsolved()


class OtherSolutions:
    """Draws solutions that keep the target's shape, and its rank one.

    It favours low inner ranks, which give low degrees, and those that have been succeeding.
    """

    def __init__(
        self,
        target: RoundingProblem,
        start: FactorEquations,
        rng: np.random.Generator,
        deadline: Deadline,
    ) -> None:
        self._target, self._start, self._rng, self._deadline = target, start, rng, deadline
        f = self._problem = target.rescaled()
        self._ansatzes = ansatzes_of(f.X, None, f.symmetric, False)
        is_free = target.is_unconstrained and f.field == "real"
        self._is_tied = is_free and bool(self._ansatzes.small_groups)
        may_be_diagonal = target.is_unconstrained and not target.rank_one
        is_low = np.linalg.matrix_rank(start.X) <= f.k
        self._diagonal_tries = _DIAGONAL_TRIES if may_be_diagonal and is_low else 0
        self._drawn: Counter[tuple[int, int]] = Counter()
        choices = _rank_choices(start, target.rank_one)
        self._own_ranks = choices[-1]
        self._record = {ranks: [1, 2] for ranks in choices}  # hits and tries

    def draw(self) -> FactorEquations | None:
        """A solution, of a new sort if a few tries find one, or None."""
        if model := self._draw_diagonal():
            return model
        spare = None
        tied_tries = _TIED_TRIES if self._is_tied else 0
        for count in range(tied_tries + _FREE_TRIES):
            is_tied = count < tied_tries
            if spare and not is_tied:
                break
            ranks = self._promising_ranks()
            model = self._settle(self._tied(ranks) if is_tied else self._free(ranks))
            self._record[ranks][1] += 1
            if model:
                self._record[ranks][0] += 1
                if self._is_worth_a_try(model):
                    return model
            spare = model or spare
        return spare or factor_moves.shaken(self._start, 0.2, self._rng)

    def _draw_diagonal(self) -> FactorEquations | None:
        """A nonnegative factorization, which has the fewest entries, while tries are left."""
        f = self._problem
        for _ in range(min(self._diagonal_tries, _DIAGONAL_TRIES_AT_ONCE)):
            self._diagonal_tries -= 1
            size = (self._start.X.mean() / f.k) ** 0.25
            roots = [np.diag(self._rng.normal(0, size, f.k)) for _ in self._start.x]
            a, b = self._target.sides([root.astype(f.a[0].dtype) for root in roots])
            start = f.replace(a=a, b=b)  # No step of the solver leaves the diagonal.
            if model := self._settle(self._polished(start)):
                return model
        return None

    def draw_roomy(self) -> FactorEquations | None:
        """A solution from an untied start with more unknowns than equations, or None.

        Symmetry and low ranks make equations dependent, and then there is no box.
        """
        choices = [ranks for ranks in self._record if self._room(ranks) >= 0]
        if not (choices and self._target.is_unconstrained):
            return None
        ranks = choices[self._rng.integers(len(choices))]
        return self._settle(self._free(ranks, "lm", _PLAIN_STARTS))

    def draw_searched(self) -> FactorEquations | None:
        """A solution with the start's ranks from a longer search, or None.

        Where plain starts find nothing, the components that hopping reaches are all there is. Its
        symmetric starts may reach only singular ones, so some searches get weights, which bar them.
        """
        ones = np.ones(self._problem.X.shape) if self._rng.random() < _SHARE_UNTIED else None
        found = self._free(self._own_ranks, starts=_SEARCHED_STARTS, weights=ones)
        return self._settle(found)

    def draw_alike(self) -> FactorEquations | None:
        """A solution with the shapes of the user's, as the search left it, or None."""
        f = self._free(self._problem.ranks)
        return self._target.model(f) if f.error <= SOLVED_ERROR else None

    def _room(self, ranks: Ranks) -> int:
        """The unknowns less the equations and the gauge, roughly."""
        X, k = self._start.X, self._start.k
        sizes = [
            count * (k * r - r * (r - 1) // 2) for count, r in zip(X.shape, ranks, strict=True)
        ]
        equations = X.size + (ranks[0] * ranks[1] - 1) * np.count_nonzero(X == 0)
        fits = X.all() or sum(ranks) <= k
        return int(self._start.parts * (sum(sizes) - k * k) - equations) if fits else -1

    def _is_worth_a_try(self, model: FactorEquations) -> bool:
        """Singular solutions are slow to work on, and sorts that have failed will likely again."""
        tangent = newton.tangent(model)
        sort = int(model.ranks.sum()), tangent.basis.shape[1]
        if tangent.doubts or self._rng.random() * (1 + self._drawn[sort]) > 1:
            return False
        self._drawn[sort] += 1
        return True

    def _promising_ranks(self) -> Ranks:
        if self._rng.random() < _SHARE_OF_OWN_RANKS:
            return self._own_ranks
        choices = list(self._record)
        odds = np.array([(hits / tries) ** 2 for hits, tries in self._record.values()])
        odds *= np.array([2.0 ** -sum(ranks) for ranks in choices])
        return choices[self._rng.choice(len(choices), p=odds / odds.sum())]

    def _tied(self, ranks: Ranks) -> Factorization:
        f, groups = self._problem, self._ansatzes.small_groups
        pair = (groups[index] for index in self._rng.integers(len(groups), size=2))
        wanted = uniform(f.X.shape, *ranks)
        factors = self._ansatzes.start(max(pair, key=lambda H: H.order), f.k, wanted, self._rng)[0]
        roots = np.pad(factors.expanded(), [(0, 0), (0, 0), (0, f.k)])
        m = f.X.shape[0]
        a, b = list(roots[:m, :, : ranks[0]]), list(roots[m:, :, : ranks[1]])
        return self._polished(f.replace(a=a, b=b, group=None))

    def _polished(self, start: Factorization) -> Factorization:
        seconds = self._deadline.remaining
        f = unmetered(search.polish, start, time_limit=seconds, max_iter=_POLISHING_STEPS)
        unknowns = f.k * sum(f.ranks[0] + f.ranks[1])
        charge(2 * MILLISECOND + f.iterations * (MILLISECOND / 30 + unknowns**3 / 20))
        return f

    def _free(
        self,
        ranks: Any,
        method: str = "auto",
        starts: int = 1,
        weights: Any = None,
    ) -> Factorization:
        f = self._problem
        return factorize_within(
            math.inf,
            self._deadline,
            f.X,
            f.k,
            method=method,
            **f.shape.options() | ({} if f.pins or f.ties else {"ranks": ranks}),
            weights=weights if f.weights is None else f.weights,
            seed=int(self._rng.integers(2**31)),
            starts=starts,
            max_iter=1500 if method == "auto" else 150,
            n_jobs=1,
        )

    def _settle(self, f: Factorization) -> FactorEquations | None:
        if f.error > SOLVED_ERROR:
            return None
        try:
            return self._target.regular_start(f)
        except CertificationError:
            return None


def _rank_choices(start: FactorEquations, rank_one: bool) -> list[Ranks]:
    """Inner ranks for the two sides, ending with those of the start."""
    if rank_one:
        return [(1, 1)]
    rows, columns = (
        max(1, int(np.quantile(start.ranks[side], 0.8, method="higher"))) for side in start.sides
    )
    ranks = range(1, max(2, start.k))
    if start.symmetric:
        return [*((rank, rank) for rank in ranks), (rows, rows)]
    thin = [pair for rank in ranks for pair in ((1, rank), (rank, 1))]
    return [*thin, (min(2, start.k),) * 2, (rows, columns)]
