"""The named matrices in words, with the order of their lines, since witnesses refer to that."""

from string import Template
from typing import NamedTuple


class Definition(NamedTuple):
    """Text with formulas between dollar signs. `polytope` is empty unless X is a slack matrix."""

    name: str
    polytope: str
    entries: str


class _Text(Template):
    delimiter = "@"


_POLYGON_SLACK = r"\dfrac{\cos(\pi/@n) - \cos((2j-2i+1)\pi/@n)}{\cos(\pi/@n) - \cos(3\pi/@n)}"
_DEFINITIONS = {
    "polygon": Definition(
        "the regular @n-gon",
        r"the regular @n-gon, with the vertices $v_j = (\cos(2\pi j/@n), \sin(2\pi j/@n))$",
        "Row $i$ belongs to the edge from $v_{i-1}$ to $v_i$, and column $j$ to $v_j$: "
        f"$X_{{ij}} = {_POLYGON_SLACK}$.",
    ),
    "prism": Definition(
        "the prism over the regular @n-gon",
        "the prism of height 1 over the regular @n-gon",
        "The columns are the vertices at the bottom, and then those at the top. The first @n rows "
        f"are the sides, with $X_{{ij}} = {_POLYGON_SLACK}$. The last two are the height $h$, "
        "and $1 - h$.",
    ),
    "cube": Definition(
        "the cube of dimension @n",
        "the cube $[0, 1]^{@n}$",
        "Column $j$ is the vertex whose coordinates are the binary digits of $j$. The rows are "
        "the coordinates $x_t$ in order, and then the $1 - x_t$.",
    ),
    "cross": Definition(
        "the cross-polytope of dimension @n",
        r"the convex hull of the vectors $\pm e_t$ in $\mathbf{R}^{@n}$",
        r"The columns are the $e_t$ in order, and then the $-e_t$. Row $i$ is $1 + \sum_t \pm x_t$,"
        " with a minus sign where $i$ has the binary digit 1.",
    ),
    "cut": Definition(
        "the cut polytope on @n nodes",
        "the cut polytope of the complete graph on @n nodes",
        "Column $j$ is the cut that the binary digits of $j$ mark. The rows are the hypermetric "
        "inequalities that are facets, in the order of the named matrix cut:@n.",
    ),
    "subsets": Definition(
        "the matrix of intersections of subsets of @n elements",
        "",
        r"The rows are the subsets $S$ of size $\lfloor @n/2 \rfloor$, and the columns those $T$ "
        r"of size $\lceil @n/2 \rceil$, both in lexicographic order: $X_{ST} = |S \cap T|$.",
    ),
    "correlation": Definition(
        "the correlation matrix on @n bits",
        "",
        r"Its entries are $X_{ij} = (1 - u \cdot v)^2$, where $u, v \in \{0, 1\}^{@n}$ hold the "
        "binary digits of $i$ and of $j$.",
    ),
    "derangement": Definition(
        "the derangement matrix of order @n", "", r"Its entries are $X_{ij} = 1 - \delta_{ij}$."
    ),
    "distance": Definition(
        "the matrix of squared distances of @n points on a line",
        "",
        "Its entries are $X_{ij} = (i - j)^2$.",
    ),
}


def definition(family: str, n: int) -> Definition:
    return Definition(*(_Text(text).substitute(n=n) for text in _DEFINITIONS[family]))
