"""Functions of the root rho, as series in delta and as functions of time, after Dickson and Willmot (2005)."""

from collections.abc import Callable

import sympy as sp

from symruin import symbols
from symruin.algebra.lagrange import in_variable
from symruin.algebra.taylor import Expander
from symruin.errors import UnsupportedError
from symruin.theory.derivation import Derivation
from symruin.theory.stages import aggregate_density


def root_expansion(d: Derivation, eta: sp.Expr) -> sp.Expr:
    """Return Lagrange's series for a function eta of rho. It converges where eta is analytic between rho and a."""
    process, w, rho = d.process, d.variable("w"), sp.Symbol("rho")
    lam, c, transform = process.intensity, process.premium, process.written_transform
    eta = in_variable(eta, "eta", rho)
    a = d.abbreviate("a", (lam + d.delta) / c)
    fixed = a - lam / c * transform(symbols.rho)
    d.step("Write Lundberg's equation as a fixed point near a = (lambda + delta)/c", symbols.rho, fixed)
    slope = eta.diff(rho).subs(rho, w)
    if slope == 0:
        return eta

    def by_derivatives(n: sp.Symbol) -> sp.Expr:
        derivative = sp.Derivative(slope * transform(w) ** n, (w, n - 1))
        return (-lam / c) ** n / sp.factorial(n) * sp.Subs(derivative, w, a)

    m, first_term = d.index("m"), eta.subs(rho, a)
    d.step("Lagrange's theorem", eta.subs(rho, symbols.rho), first_term + sp.Sum(by_derivatives(m), (m, 1, sp.oo)))
    kept = len(d.where)
    try:
        first = Expander(d, w).sequence(slope.subs(w, a + w), "e")
        constant, rest = transform(a + w).as_independent(w, as_Add=False)
        base, power = rest.as_base_exp() if rest.is_Pow else (rest, sp.S.One)
        second = Expander(d, w, (m,)).sequence(constant**m * base ** (power * m), "P")
    except UnsupportedError:
        del d.where[kept:]
        return first_term + d.series("n", 1, by_derivatives, 8)
    j = d.index("j")
    d.step(
        "The derivatives are Taylor coefficients at a",
        slope.subs(w, a + w) * transform(a + w) ** m,
        sp.Sum(first(j) * w**j, (j, 0, sp.oo)) * sp.Sum(second(j) * w**j, (j, 0, sp.oo)),
    )

    def term(n: sp.Symbol) -> sp.Expr:
        top = n - 1 if first.degree is None else sp.Min(n - 1, first.degree)
        return (-lam / c) ** n / n * sp.Sum(first(j) * second(n - 1 - j).subs(m, n), (j, 0, top))

    return first_term + d.series("n", 1, term, 8)


def in_time(d: Derivation, f: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """Return the g(t) whose transform at delta equals that of f at rho: relation (4) of the paper."""
    process, t, x = d.process, d.t, d.x
    lam, c, density = process.intensity, process.premium, aggregate_density(d)
    d.step(
        "By Lagrange's theorem, exp(-rho x) is the transform of the time at which the surplus has first gained x",
        sp.exp(-symbols.rho * x),
        sp.exp(-(lam + d.delta) * x / c)
        + sp.Integral(sp.exp(-d.delta * t) * x / t * density(c * t - x, t), (t, x / c, sp.oo)),
    )
    return c * sp.exp(-lam * t) * f(c * t) + sp.Integral(x * density(c * t - x, t) * f(x), (x, 0, c * t)) / t


def time_domain(d: Derivation, f: sp.Expr) -> sp.Expr:
    """Return `in_time` for a user's expression in x."""
    f = in_variable(f, "f", symbols.x)
    return in_time(d, lambda at: f.subs(symbols.x, at))
