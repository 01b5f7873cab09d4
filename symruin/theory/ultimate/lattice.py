"""The scale function as a finite sum, for claims that are nothing but atoms, and ultimate ruin from it."""

from collections.abc import Callable

import sympy as sp

from symruin.algebra.workspace import cases, laplace
from symruin.laws import Law
from symruin.laws.pieces import common_step
from symruin.theory.derivation import Derivation
from symruin.theory.ultimate import scale
from symruin.theory.ultimate.exponential_sum import ultimate_ruin

# So many atoms have a sum each, and need no lattice. A recurrence with more than the most is no use on a page.
_FEW_ATOMS, MOST_ATOMS = 3, 200

# term(n, x) is what n claims add, when x is the time in which the premiums earn what they leave of the surplus.
Term = Callable[[sp.Expr, sp.Expr], sp.Expr]


def applies(claims: Law) -> bool:
    """Say whether the sum can be written."""
    atoms = claims.atom_list()
    return atoms is not None and (len(atoms) <= _FEW_ATOMS or (len(atoms) <= MOST_ATOMS and bool(_step(claims))))


def _step(claims: Law) -> sp.Expr | None:
    return common_step([amount for amount, _ in claims.atom_list() or ()])


def _over_sums(d: Derivation, x: sp.Expr, term: Term) -> sp.Expr:
    """Return the sum of the terms over the counts of claims and their totals up to x, each times its probability."""
    atoms, c = d.process.claims.atom_list() or (), d.process.premium
    if len(atoms) <= _FEW_ATOMS:
        counts = [d.index(name) for name in ("n" if len(atoms) == 1 else "jkm"[: len(atoms)])]
        limits, chance, left = [], sp.factorial(sum(counts)), x
        for count, (amount, p) in zip(counts, atoms, strict=True):
            limits.append((count, 0, sp.floor(left / amount)))
            chance, left = chance * p**count / sp.factorial(count), left - count * amount
        return sp.Sum(chance * term(sum(counts), left / c), *limits[::-1])
    n, j, h = d.index("n"), d.index("j"), _step(d.process.claims)
    sizes = [sp.cancel(amount / h) for amount, _ in atoms]

    def law(P: Callable[..., sp.Expr]) -> sp.Expr:
        one_more = sp.Add(*(p * P(n - 1, j - size) for size, (_, p) in zip(sizes, atoms, strict=True)))
        return cases((0, j < sizes[0] * n), (sp.KroneckerDelta(j, 0), sp.Eq(n, 0)), (one_more, True))

    P = d.once("law of n claims", lambda: d.define("P", (n, j), law))
    return sp.Sum(P(n, j) * term(n, (x - j * h) / c), (n, 0, sp.floor(j / sizes[0])), (j, 0, sp.floor(x / h)))


def by_sum(d: Derivation, delta: sp.Expr, x: sp.Expr, order: int) -> sp.Expr:
    """Return a form of the scale function. Its derivatives are from the right."""
    process, i = d.process, d.index("i")
    lam, c = process.intensity, process.premium
    rate = lam + delta
    d.once(("lattice steps", delta), lambda: _state(d, delta))
    if order == 1:
        W, atoms = scale.named(by_sum, d, delta), process.claims.atom_list() or ()
        after = sp.Add(*(p * cases((W(x - amount), x >= amount), (0, True)) for amount, p in atoms))
        return (rate * W(x) - lam * after) / c

    def term(n: sp.Expr, time: sp.Expr) -> sp.Expr:
        growth = sp.exp(rate * time)
        if order < 0:
            return (lam / rate) ** n * (growth * sp.Sum((-rate * time) ** i / sp.factorial(i), (i, 0, n)) - 1)
        if order == 0:
            return growth * (-lam * time) ** n / sp.factorial(n)
        parts = sp.binomial(order, i) * rate ** (order - i) * time ** (n - i) / sp.factorial(n - i)
        return growth * (-lam) ** n * sp.Sum(parts, (i, 0, sp.Min(order, n)))

    total = _over_sums(d, x, term)
    return total / c ** (order + 1) if order >= 0 else 1 / delta + total / rate


def _state(d: Derivation, delta: sp.Expr) -> None:
    process, s, x = d.process, d.s, d.x
    lam, c, p = process.intensity, process.premium, process.claims.laplace(d.s)
    transform, gap = 1 / (scale.exponent(process, s) - delta), c * s - lam - delta
    scale.state(d, delta)
    series = d.series("l", 0, lambda n: (-lam * p) ** n / gap ** (n + 1), 8)
    d.step("For a large s, expand it in powers of the claims' transform", transform, series)
    k = d.index("k")
    piece = sp.exp((lam + delta) * x / c) * (x / c) ** k / (c * sp.factorial(k))
    words = "Invert each power. Its factor exp(-s y), for a sum y of claims, moves it by y, so only sums up to u count"
    d.step(words, 1 / gap ** (k + 1), laplace(piece, x, s))


def ruin_probability(d: Derivation) -> sp.Expr:
    """Return psi(u), which is 1 under certain ruin."""
    if d.process.certain_ruin:
        return ultimate_ruin(d)
    return 1 - scale.survival(d, lambda x: by_sum(d, sp.S.Zero, x, 0))(d.u)


def ruin_time_transform(d: Derivation) -> sp.Expr:
    """Return the transform of the time of ruin, for delta >= 0."""
    return scale.ruin_time_transform(by_sum, d, or_zero=True)
