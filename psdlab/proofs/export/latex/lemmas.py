"""The lemma behind each rule of the checker, with its source and its proof.

They follow the docstrings in `checker/bounds`, where a referee can compare them with the code.
"""

from typing import NamedTuple

LIFTS = r"Gouveia, Parrilo and Thomas, \emph{Lifts of convex sets and cone factorizations}"
_SURVEY = r"Fawzi, Gouveia, Parrilo, Robinson and Thomas, \emph{Positive semidefinite rank}"
_MINIMAL = r"Gouveia, Robinson and Thomas, \emph{Polytopes of minimum positive semidefinite rank}"
_QUANTUM = r"Lee, Wei and de Wolf, \emph{Some upper and lower bounds on PSD-rank}"
_TRACIAL = (
    r"Gribling, de Laat and Laurent, \emph{Lower bounds on matrix factorization ranks via "
    "noncommutative polynomial optimization}"
)
NORMALIZATION = (
    r"Compress all factors to the range of $\sum_i u_i A_i$, which keeps each $u_i S_{ij}$, and "
    "change the basis so that the $u_i A_i$ add up to the identity."
)


class Lemma(NamedTuple):
    source: str
    statement: str
    proof: str


LEMMAS = {
    "triangular": Lemma(
        f"see {_SURVEY}",
        r"A triangular $t \times t$ matrix with a positive diagonal needs size $t$.",
        r"Let the zeros be above the diagonal. If $\operatorname{tr}(A_i B_j) = 0$, then "
        "$A_i B_j = 0$. So each $B_j$ vanishes on the ranges of all earlier $A_i$, but not on that "
        "of $A_j$. Hence the span of these ranges grows $t$ times.",
    ),
    "blocks": Lemma(
        f"see {_SURVEY}",
        "If $S$ needs size $s$ and $T$ needs size $t$, then "
        r"$\left(\begin{smallmatrix} S & 0 \\ \ast & T \end{smallmatrix}\right)$ needs size $s + "
        r"t$.",
        "Let $U$ be the span of the ranges of the $A_i$ of $S$. By the zeros, the $B_j$ of $T$ "
        r"have their ranges in $U^\perp$. Compressing the factors of $S$ to $U$, and those of $T$ "
        r"to $U^\perp$, changes no entry of $S$ or $T$. So $\dim U \ge s$ and "
        r"$\dim U^\perp \ge t$.",
    ),
    "dimension": Lemma(
        f"see {_SURVEY}",
        "A matrix with a real factorization of size $k$ has rank at most $k(k+1)/2$, and one with "
        "a complex factorization has rank at most $k^2$.",
        "Its entries are inner products in the real space of symmetric, or Hermitian, "
        r"$k \times k$ matrices, which has that dimension.",
    ),
    "singular": Lemma(
        "Eckart and Young",
        r"If $M$ has the singular values $\sigma_1 \ge \sigma_2 \ge \dots$, then every matrix $N$ "
        r"of rank at most $d$ has $\sum_{ij} (M_{ij} - N_{ij})^2 \ge \sum_{t > d} \sigma_t^2$.",
        "",
    ),
    "forcing": Lemma(
        f"after {_MINIMAL}",
        "In a factorization of size $k$, let row $i$ vanish on the columns of a submatrix that "
        "needs size $k - 1$. Then $A_i$ has rank at most one. The same holds for columns.",
        "The $B_j$ of those columns have their ranges in the kernel of $A_i$. Compressing all "
        "factors to that kernel changes no entry of the submatrix, so the kernel has dimension at "
        "least $k - 1$.",
    ),
    "signs": Lemma(
        f"see {_SURVEY}",
        "If $S$ has a real factorization of size $k$ with factors of rank at most one, then some "
        r"matrix $M$ with $M_{ij} = \pm\sqrt{S_{ij}}$ has rank at most $k$.",
        r"Write $A_i = a_i a_i^\top$ and $B_j = b_j b_j^\top$, and take $M_{ij} = a_i^\top b_j$.",
    ),
    "radicals": Lemma(
        f"after {_SURVEY}",
        "Let $S$ be square, nonnegative and rational, and $p$ a prime. Suppose that, once some "
        "lines are multiplied by $p$, the last diagonal entry holds $p$ to an odd power, and every "
        r"other nonzero entry holds it to an even power. Let $M_{ij} = \pm\sqrt{S_{ij}}$. If $M$ "
        "without its last row and column is nonsingular, then so is $M$.",
        "Multiplying lines changes no rank. The field of all square roots of primes has an "
        r"automorphism that negates $\sqrt{p}$ and no other of them. In $M$ it negates only the "
        r"corner. So if $\det M = 0$, then the determinant is also zero with the corner negated. "
        "Subtracting the two shows that the corner's cofactor is zero.",
    ),
    "maxima": Lemma(
        f"after {_QUANTUM}",
        r"Give the rows of $S$ weights $u_i \ge 0$ that leave no column zero, and let $p_{ij} = "
        r"u_i S_{ij} / \sum_h u_h S_{hj}$. Then every factorization has a size $k \ge \sum_i "
        r"\max_j p_{ij}$.",
        f"{NORMALIZATION} Scale "
        r"each $B_j$ to trace 1. Then $p_{ij} = \operatorname{tr}(u_i A_i B_j) \le "
        r"\operatorname{tr}(u_i A_i)$, and these traces add up to at most $k$.",
    ),
    "fidelity": Lemma(
        f"after {_QUANTUM}",
        r"For weights $u_i, w_j \ge 0$, let $M_{ij} = \sqrt{u_i S_{ij} w_j}$ and $G = M^\top M$. "
        r"If $M \ne 0$, then every factorization of $S$ has a size "
        r"$k \ge (\operatorname{tr} G)^2 / \operatorname{tr}(G^2)$.",
        f"{NORMALIZATION} They are then a measurement. The trace of the product of two states is "
        r"at most their squared fidelity, and a measurement does not lower fidelity. So $w_s w_t "
        r"\operatorname{tr}(B_s B_t) \le G_{st}^2$. Hence $B = \sum_j w_j B_j$ has "
        r"$\operatorname{tr} B = \operatorname{tr} G$ and $\operatorname{tr}(B^2) \le "
        r"\operatorname{tr}(G^2)$. Finally, $(\operatorname{tr} B)^2 \le k "
        r"\operatorname{tr}(B^2)$.",
    ),
    "ellipse": Lemma(
        f"after {_SURVEY}",
        r"Let the leading $3 \times 3$ part $L$ of $S$ be nonsingular, and for complex factors let "
        "$S$ have rank 3. Let $L c_j$ be the first three entries of column $j$. Let $w_i$ be "
        "orthogonal to the first three entries of row $i$, and zero if they all are. If, for some "
        r"$\mu_j \ge 0$, all entries of $R = \sum_i w_i w_i^\top - \sum_j \mu_j c_j c_j^\top$ are "
        "positive, then $S$ needs size 3.",
        "At size 2, we may assume that the $B_j$ span three dimensions. Real ones do. If complex "
        "ones span four, then the $A_i$ span three, as $S$ has rank 3. Change the basis so that "
        "the $A_i$ add up to the identity, and project the $B_j$ orthogonally on their span. That "
        "keeps $S$, and each trace, and raises no Frobenius norm, so the $B_j$ stay PSD. "
        "Now the first three $B_j$ are a basis in which $B_j$ has the coordinates $c_j$. The "
        r"determinant is a quadratic form $Q$ in these coordinates, and $Q(c_j) \ge 0$. The matrix "
        r"with the coordinates $w_i$ is zero, or orthogonal to $A_i \ne 0$. So it is not definite, "
        r"and $Q(w_i) \le 0$. Hence "
        r"$\langle Q, R \rangle \le 0$. But $Q$ is not zero, and has no negative entry, since the "
        "basis is positive semidefinite.",
    ),
    "moments": Lemma(
        f"after {_TRACIAL}",
        r"Let $z_1, z_2, \dots$ be $k \times k$ matrices with $0 \preceq z_s \preceq I$. The trace "
        "of a product of them is at most $k$ in absolute value. If $g$ and $h$ are positive "
        r"semidefinite, and $p$ and $q$ run through some products, then the matrix of the "
        r"$\operatorname{Re}\operatorname{tr}(p^* g\, q\, h)$ is positive semidefinite.",
        "A product has norm at most 1. The matrix is the Gram matrix of the $g^{1/2} p\\, "
        "h^{1/2}$.",
    ),
    "exhaustion": Lemma(
        "",
        "In a factorization of size $k$, let $S_{ij} = 0$. Let the rows that vanish on column $j$ "
        "and the columns that vanish on row $i$ hold a triangular submatrix of order $t$, with a "
        r"positive diagonal. Then $\operatorname{rank} A_i + \operatorname{rank} B_j \le k - t$.",
        "The ranges of $A_i$ and $B_j$ are orthogonal. Compressing the factors of the triangular "
        "submatrix to the complement of both changes none of its entries, so that complement has "
        "dimension at least $t$.",
    ),
    "indefinite": Lemma(
        "",
        r"If $S_{ij} = \operatorname{tr}(A_i A_j)$, then $y^\top S y \ge 0$ for every real $y$.",
        r"It is the squared Frobenius norm of $\sum_i y_i A_i$.",
    ),
    "comparison": Lemma(
        "",
        r"Let $S_{ij} = \operatorname{tr}(A_i A_j)$, and let the graph of the nonzero entries off "
        "the diagonal have no triangle. Let $C$ be $S$ with those entries negated. Then "
        r"$y^\top C y \ge 0$ for every real $y$.",
        r"Let $\Pi_i$ project on the range of $A_i$. For neighbours $i$ and $j$, $S_{ij}$ is the "
        r"inner product of $A_i \Pi_j$ and $\Pi_i A_j$. So $2 y_i y_j S_{ij} \le y_i^2 "
        r"\|A_i \Pi_j\|^2 + y_j^2 \|A_j \Pi_i\|^2$. No two neighbours of $i$ are joined, so their "
        r"ranges are orthogonal, and $\sum_j \|A_i \Pi_j\|^2 \le \|A_i\|^2 = S_{ii}$. Now add over "
        "all edges.",
    ),
}
