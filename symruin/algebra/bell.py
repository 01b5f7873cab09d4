"""Derivatives of composite functions, by Faa di Bruno's formula."""

import math
from collections.abc import Callable, Sequence

import sympy as sp
from sympy.utilities.iterables import partitions


def composite_derivative(outer: Callable[[int], sp.Expr], inner: Sequence[sp.Expr], order: int) -> sp.Expr:
    """Return a derivative of f(g), where outer(p) is the p-th derivative of f and inner[n - 1] the n-th of g.

    >>> f1, f2, g1, g2 = sp.symbols("f1 f2 g1 g2")
    >>> composite_derivative(lambda p: [0, f1, f2][p], [g1, g2], 2)
    f1*g2 + f2*g1**2
    """
    by_blocks: dict[int, list[sp.Expr]] = {}
    for sizes in partitions(order):
        ways = math.factorial(order) // math.prod(math.factorial(k) * math.factorial(n) ** k for n, k in sizes.items())
        term = sp.Mul(ways, *(inner[n - 1] ** k for n, k in sizes.items()))
        by_blocks.setdefault(sum(sizes.values()), []).append(term)
    return sp.Add(*(outer(blocks) * sp.Add(*terms) for blocks, terms in by_blocks.items()))


def implicit_derivative(partial: Callable[[int, int], sp.Expr], known: Sequence[sp.Expr], degree: int) -> sp.Expr:
    """Return the next derivative of the g(x) for which F(g, x) = 0, given the `known` ones from the first up.

    partial(p, b) is the derivative of F of order p in g and b in x. It is 0 for b above `degree`.
    """
    n, inner = len(known) + 1, [*known, sp.S.Zero]

    def term(b: int) -> sp.Expr:
        return math.comb(n, b) * composite_derivative(lambda p: partial(p, b), inner, n - b)

    return -sp.Add(*map(term, range(min(n, degree) + 1))) / partial(1, 0)
