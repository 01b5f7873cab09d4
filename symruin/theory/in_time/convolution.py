"""The density of the time of ruin for any claim density: results (6) and (7) of Dickson and Willmot (2005)."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symruin import symbols
from symruin.algebra.taylor import table
from symruin.algebra.workspace import cases, laplace
from symruin.theory.derivation import Derivation
from symruin.theory.in_time.lagrange import in_time
from symruin.theory.stages import poisson, stages


def ruin_time_density(d: Derivation) -> sp.Expr:
    """Return w(u, t), by inverting the compound geometric form of the transform in rho and then in time."""
    _compound_geometric(d)
    zeta = _by_stages(d) if d.process.claims.is_rational else _by_integrals(d)
    d.step("Invert term by term in rho", d.phi, laplace(zeta(d.x), d.x, symbols.rho))
    return in_time(d, zeta)


def from_no_capital(d: Derivation, deficit: bool = False) -> sp.Expr:
    """Return w(0, t), or with `deficit` the joint density w(0, y, t)."""
    ratio, claims = d.process.intensity / d.process.premium, d.process.claims

    def kernel(x: sp.Expr) -> sp.Expr:
        return ratio * (claims.pdf(x + d.y) if deficit else 1 - claims.cdf(x))

    transform = laplace(kernel(d.x), d.x, symbols.rho)
    d.step("From no capital, the transform is a transform in rho", d.sign("phi")(0, d.delta), transform)
    return in_time(d, kernel)


def _compound_geometric(d: Derivation) -> None:
    process, u, x, y, n, rho = d.process, d.u, d.x, d.y, d.index("m"), symbols.rho
    ratio, claims, phi, ladder = process.intensity / process.premium, process.claims, d.sign("phi"), d.sign("H")
    start = phi(0, d.delta)
    d.step("The first fall below u, discounted", start, ratio * (1 - claims.laplace(rho)) / rho)
    d.step(
        "The size of a fall, before it is scaled to a distribution; H(n, u) is the n-fold convolution",
        ladder(1, u),
        sp.Integral(sp.exp(-rho * y) * claims.pdf(x + y), (y, 0, sp.oo), (x, 0, u)),
    )
    tails = sp.Sum((1 - start) * (start**n - ratio**n * ladder(n, u)), (n, 1, sp.oo))
    d.step("The transform is a compound geometric tail", phi(u, d.delta), tails)
    d.step("Regroup", phi(u, d.delta), start + sp.Sum(ratio**n * (start - 1) * ladder(n, u), (n, 1, sp.oo)))
    d.step(
        "Expand this by the binomial theorem and invert in s",
        laplace(ladder(n, u), u, d.s),
        ((claims.laplace(rho) - claims.laplace(d.s)) / (d.s - rho)) ** n / d.s,
    )


def _by_integrals(d: Derivation) -> Callable[[sp.Expr], sp.Expr]:
    """Define zeta(u, x) as the paper does, in the convolutions of the density."""
    u, x, claims, ratio = d.u, d.x, d.process.claims, d.process.intensity / d.process.premium
    v, n, j = d.variable("r"), d.index("m"), d.index("j")
    total = d.define("P", (j, x), cases((1, sp.Eq(j, 0)), (sp.Integral(claims.sum_density(j, v), (v, 0, x)), True)))
    overlap = sp.Integral(v ** (n - 1) * total(j, u - v) * claims.sum_density(n - j, x + v), (v, 0, u))
    b = d.define("b", (n, x), sp.Sum(sp.binomial(n, j) * (-1) ** j * overlap, (j, 0, n - 1)) / sp.factorial(n - 1))
    falls = d.define("B", (x,), d.series("n", 1, lambda n: ratio**n * b(n, x), 8))
    tail = 1 - claims.cdf(x)
    carried = sp.Integral(tail.subs(x, v) * falls(x - v), (v, 0, x))
    return d.define("zeta", (x,), ratio * tail + ratio * carried - falls(x))


def _by_stages(d: Derivation) -> Callable[[sp.Expr], sp.Expr]:
    """Define zeta(u, x) for an Erlang mixture, whose convolutions turn each of the paper's integrals into a sum."""
    process, law, x = d.process, stages(d), d.variable("v")
    i, j, k, m, h = (d.index(name) for name in "ijkmh")
    a = d.abbreviate("a", process.intensity / (process.premium * law.rate))
    marks, shapes, longest = law.rate * d.u, law.shapes, law.longest

    def recur(f: Any) -> sp.Expr:
        earlier = sp.Add(*(weight * f(k - 1, i - shape) for shape, weight in shapes.items()))
        return cases((0, (i < k * min(shapes)) | (i > k * longest)), (1, sp.Eq(k, 0)), (earlier, True))

    weights = d.define("q", (k, i), recur) if len(shapes) > 1 else None

    def over_stages(claims: sp.Expr, term: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """Return the mean of a term over the number of stages in so many claims."""
        if weights is None:
            return term(claims * longest)
        return sp.Sum(weights(claims, i) * term(i), (i, claims * min(shapes), claims * longest))

    reached = d.define("E", (k,), sp.lowergamma(k, marks) / sp.factorial(k - 1))
    overlap = d.define("A", (j, k), over_stages(j, lambda count: reached(k + count)))

    def alternating(n: sp.Symbol) -> sp.Expr:
        return (-a) ** n * sp.binomial(k + n, n) * sp.binomial(k + n + h - 1, h) * overlap(n, k + n + h)

    # The sums over j and over n - j of the paper's b_n, for the coefficient of the Erlang(m + 1) density in x.
    inner = d.define("T", (k, h), cases((0, h < 0), (d.series("n", 0, alternating, 8), True)))
    first = sp.floor(m / longest) + 1
    by_claims = d.series("n", first, lambda n: a**n * over_stages(n, lambda count: inner(n, count - 1 - m)), first + 8)
    falls = d.define("S", (m,), by_claims)
    beyond = [sp.factor(sp.Add(*(w for shape, w in shapes.items() if shape > count))) for count in range(longest)]
    carried = sp.Add(*(w * cases((falls(m - 1 - count), m > count), (0, True)) for count, w in enumerate(beyond)))
    kappa = d.define("kappa", (m,), a * (table(beyond, m) + carried) - falls(m))
    series = d.series("n", 0, lambda n: kappa(n) * poisson(n, law.rate * x), 8 * law.period)
    return d.define("zeta", (x,), law.rate * sp.exp(-law.rate * x) * series)
