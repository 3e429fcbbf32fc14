"""The rule `moments`: a dual solution of the tracial moment SDP of Gribling, de Laat and Laurent.

The factors are scaled to be letters z with 0 <= z <= I. A word stands for the real part of the
trace of its product, which rotating or reversing it does not change. It is at most k in size, and
it is 0 if it has two letters side by side whose entry of X is 0.
"""

import itertools
from collections.abc import Iterator
from typing import TypeAlias

from flint import arb, arb_mat

from psdlab.checker.bounds.replay import BITS, ENTRY, Replay, require
from psdlab.checker.bounds.witness import Witness
from psdlab.checker.numbers.limits import precision

Word: TypeAlias = tuple[int, ...]
Polynomial: TypeAlias = list[tuple[arb, Word]]

MOST_LETTERS = 12


def check_moments(replay: Replay, witness: Witness) -> None:
    """A sum of inequalities on traces that fails at the size k.

    The `vector` lists a square matrix F for each PSD block G of `Traces`, row by row. The sum of
    the <F'F, G> is not negative. It is a combination of words, in which those that X gives are put
    in, and each other one is bounded by k.
    """
    require(
        len(witness.rows) + len(witness.columns) <= 2 * MOST_LETTERS, "there are too many lines"
    )
    with precision(BITS):
        traces, numbers = Traces(replay, witness), witness.vector
        total: dict[Word, arb] = {}
        for block in traces.blocks():
            size = len(block)
            replay.spend(size**3 + 16 * ENTRY * sum(len(x) for row in block for x in row))
            require(len(numbers) >= size**2, "the vector is too short")
            F, numbers = arb_mat(size, size, numbers[: size**2]), numbers[size**2 :]
            for weight, entry in zip(
                (F.transpose() * F).entries(), itertools.chain(*block), strict=True
            ):
                for c, word in entry:
                    word = least_form(word)
                    total[word] = total.get(word, 0) + weight * c
        require(not numbers, "the vector is too long")
        k, values = witness.bound - 1, ((c, traces.value(word)) for word, c in total.items())
        most = sum(abs(c) * k if value is None else c * value for c, value in values)
        require(most < 0, "the inequality on traces does not fail")


class Traces:
    """What a submatrix says about its letters: `known` traces, and the PSD `letters` themselves.

    If the witness has no weights, the factorization is completely PSD, and the letters are the A_i
    over their Frobenius norms. Otherwise change the basis so that the weighted A_i add up to I, on
    a space that is no larger. The letters are the B_j over their traces, and then the weighted
    A_i, of which the last is I minus the others.
    """

    def __init__(self, replay: Replay, witness: Witness) -> None:
        X, u = replay.balls(witness.rows, witness.columns, BITS), witness.row_weights
        m, n, one = len(witness.rows), len(witness.columns), arb(1)
        self.is_symmetric, self.count = not u, m + n - 1 if u else m
        self.letters: list[Polynomial] = [[(one, (z,))] for z in range(self.count)]
        self.known: dict[Word, arb] = {}
        require(self.count <= MOST_LETTERS, "there are too many lines")
        if self.is_symmetric:
            require(replay.quantity == "cpsd", "the rule needs weights, unless A_i = B_i")
            require(witness.rows == witness.columns, "the submatrix is not principal")
            require(all(X[i][i] > 0 for i in range(m)), "a diagonal entry is zero")
            for i, j in itertools.combinations_with_replacement(range(m), 2):
                self.known[i, j] = X[i][j] / (X[i][i] * X[j][j]).sqrt()
            return
        require(len(u) == m, "the number of weights is wrong")
        self.letters.append([(one, ()), *((-one, (z,)) for z in range(n, self.count))])
        for j in range(n):
            total = sum(u[i] * X[i][j] for i in range(m))
            require(total > 0, "a weighted line is zero")
            self.known |= {(j,): one} | {(j, n + i): u[i] * X[i][j] / total for i in range(m - 1)}

    def value(self, word: Word) -> arb | None:
        """The trace of a word in its least form, or None if X does not give it."""
        pairs = zip(word, word[1:] + word[:1], strict=True) if word[1:] else ()
        return arb(0) if any(self._is_zero(*pair) for pair in pairs) else self.known.get(word)

    def _is_zero(self, y: int, z: int) -> bool:
        return self.known.get((min(y, z), max(y, z)), arb(1)).is_zero()

    def blocks(self) -> Iterator[list[list[Polynomial]]]:
        """Matrices of polynomials whose traces make PSD matrices.

        For PSD g and h, tr(p* g p h) >= 0 for all p. For A_i = B_i and any p_i, Cauchy and Schwarz
        bound sum tr(p_i* z_j z_i p_j) by sum tr(z_i z_j) tr(p_i* p_j): the second is |T|^2 for the
        tensor T = sum z_i (x) p_i, and the first is its product with T, two indices swapped.
        """
        one: Polynomial = [(arb(1), ())]
        letters = range(self.count)
        short: list[Word] = [(), *((z,) for z in letters)]
        pairs = [pair for pair in itertools.product(letters, letters) if not self._is_zero(*pair)]
        yield _block(short + pairs, one, one)
        for g in self.letters:
            yield _block(short, g + [(-a * b, v + w) for a, v in g for b, w in g], one)
        for g, h in itertools.combinations_with_replacement(self.letters, 2):
            yield _block(short, g, h)
        if self.is_symmetric:
            places = list(itertools.product(letters, short))
            yield [
                [
                    [(self.known[min(i, j), max(i, j)], p + q), (arb(-1), (*p, j, i, *q))]
                    for j, q in places
                ]
                for i, p in places
            ]


def _block(words: list[Word], g: Polynomial, h: Polynomial) -> list[list[Polynomial]]:
    return [
        [[(a * b, p[::-1] + v + q + w) for a, v in g for b, w in h] for q in words] for p in words
    ]


def least_form(word: Word) -> Word:
    """The least among the rotations of a word and of its reverse."""
    return min((w[t:] + w[:t] for w in (word, word[::-1]) for t in range(len(word))), default=())
