"""P(N = n), for the number N of claims up to and including the one that ruins, with rational claims and any waits."""

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from symruin.algebra.roots import RootFamily
from symruin.algebra.taylor import Expander, table
from symruin.algebra.workspace import cases, laplace
from symruin.laws import Law
from symruin.process import FIRST_WAIT
from symruin.theory.derivation import Derivation
from symruin.theory.lundberg import Roots
from symruin.theory.stages import has_one_rate, poisson, stages

Sequence = Callable[..., sp.Expr]


def is_elementary(law: Law) -> bool:
    """Say whether a law's transform is made of powers and exponentials, whose Taylor coefficients recur."""
    transform = law.transform(s := sp.Dummy())
    parts = transform.atoms(sp.Function, sp.Integral)
    return not law.is_abstract and all(isinstance(part, sp.exp) or not part.has(s) for part in parts)


def exponential_claims(d: Derivation, from_zero: bool = False) -> sp.Expr:
    """Return it by Lagrange's theorem: the one root R is rate (1 - f), where f is z times a function of f."""
    process, u, n, j = d.process, d.u, d.argument("n"), d.index("j")
    rate, f, z = process.claim_rate, d.variable("f"), d.variable("z")
    wait = process.waits.laplace(process.premium * rate * (1 - f))
    whole = sp.Sum(d.sign("psi_N")(u, d.index("m")) * z ** d.index("m"), (d.index("m"), 1, sp.oo))
    d.step("The generating function of the count, in its value f at u = 0", whole, f * sp.exp(-rate * (1 - f) * u))
    d.step("Lundberg's equation with a factor z for each claim is ready for Lagrange's theorem", f, z * wait)
    slope = sp.Sum((j + 1) * poisson(j, rate * u) * f**j, (j, 0, sp.oo))
    words = "The theorem asks for the coefficient of f^(n - 1) in the nth power of that transform times this, over n"
    d.step(words, (1 + rate * u * f) * sp.exp(-rate * (1 - f) * u), sp.exp(-rate * u) * slope)
    gained = _power(d, process.waits.rational_form if process.waits.is_rational else process.waits.laplace, n)
    if from_zero:
        return gained(n - 1) / n
    return sp.exp(-rate * u) / n * sp.Sum((j + 1) * poisson(j, rate * u) * gained(n - 1 - j), (j, 0, n - 1))


def _power(d: Derivation, transform: Sequence, n: sp.Expr) -> Sequence:
    """Return the coefficients in f of the nth power of the waits' transform at c rate (1 - f)."""
    f, wait = d.variable("f"), transform(d.process.premium * d.process.claim_rate * (1 - d.variable("f")))
    powers = [part.as_base_exp() for part in sp.Mul.make_args(wait)]
    (line, shape), *others = [(base, -power) for base, power in powers if (base**power).has(f)] or [(f, 0)]
    if others or shape == 0 or line.diff(f) == 0 or line.diff(f).has(f):
        return Expander(d, f).expand(sp.Mul(*(base ** (power * n) for base, power in powers)), "a")
    # Gamma waits: the transform is 1 at f = 1, and so a negative binomial law's generating function.
    q = sp.factor(-line.diff(f) / line.subs(f, 0))
    return lambda k: sp.binomial(shape * n + k - 1, k) * sp.factor(1 - q) ** (shape * n) * q**k


def _gains(d: Derivation, rate: sp.Expr, indices: tuple[sp.Symbol, ...]) -> list[Sequence]:
    """Return the chance that the premiums of one wait hold l points of a Poisson process; then for the first wait."""
    z, c = d.variable("z"), d.process.premium
    expander = Expander(d, z, indices)

    def of(law: Law, name: str) -> Sequence:
        if is_elementary(law):
            return expander.sequence(law.laplace(c * rate * (1 - z)), name)
        v = sp.Dummy("v", positive=True)
        mixed = poisson(expander.k, c * rate * v) * sp.exp(-c * rate * v) * law.pdf(v)
        return expander.define(name, lambda _: sp.Integral(mixed, (v, 0, sp.oo)))

    first = [of(d.process.first_law, "b" if indices == () else "f")] if FIRST_WAIT in d.process.features else []
    return [of(d.process.waits, "a"), *first]


def by_recurrence(d: Derivation, from_zero: bool = False) -> sp.Expr:
    """Return it by conditioning on the first claim, which keeps it a sum of powers times exponentials in u."""
    return (_in_stages if has_one_rate(d.process.claims.rational_form) else _by_poles)(d, from_zero)


def _in_stages(d: Derivation, from_zero: bool) -> sp.Expr:
    """A(m, j) is the probability from a surplus of j stages. A wait adds stages, and a claim takes them."""
    law, n, (m, j, step) = stages(d), d.argument("n"), map(d.index, "mjl")
    gains, size = _gains(d, law.rate, ()), law.longest

    def after(gain: Sequence, A: Sequence, m: sp.Expr) -> sp.Expr:
        claim = sp.Add(*(weight * A(m - 1, j + step - shape) for shape, weight in law.shapes.items()))
        return sp.Sum(gain(step) * claim, (step, 0, size * m - 1 - j))

    def rule(A: Sequence) -> sp.Expr:
        return cases((1, sp.Eq(m, 0) & (j < 0)), (0, (j < 0) | (j >= size * m)), (after(gains[0], A, m), True))

    A = d.define("A", (m, j), rule)
    start = d.define("B", (j,), after(gains[1], A, n)) if gains[1:] else partial(A, n)
    words = "A wait adds l stages to the surplus, a claim takes its own, and a count below 0 is ruin. With no stages"
    d.step(words, d.sign("psi_N")(0, n), start(0))
    if from_zero:
        return start(0)
    result = sp.exp(-law.rate * d.u) * sp.Sum(poisson(j, law.rate * d.u) * start(j), (j, 0, size * n - 1))
    d.step("A surplus u holds a Poisson number of stages", d.sign("psi_N")(d.u, n), result)
    return result


def _by_poles(d: Derivation, from_zero: bool) -> sp.Expr:
    """A(m, i, j) is the coefficient of (s + b_i)**(-j - 1) in the transform in u, and q(i, j) that in the claims'.

    A claim and a wait multiply the transform by theirs. What then has no pole at any -b_i belongs to a surplus below 0.
    """
    form, n, (m, i, other, j, k, step) = d.process.claims.rational_form, d.argument("n"), map(d.index, "mirjkl")
    size, poles = max(power for _, power in form.factors), list[tuple[sp.Expr, int]]()
    for factor, power in form.factors:
        if factor.degree() == 1:
            poles.append((sp.factor(factor.TC()), power))
            continue
        z = d.variable("z")
        d.where.append(family := RootFamily(d.names.function("e"), factor.as_expr(-z), z, "left", factor.degree()))
        poles += [(family.member(place + 1), power) for place in range(family.count)]
    b = d.define("b", (i,), _by_place([rate for rate, _ in poles], i))
    rates = Roots(len(poles), b, i, other)

    def regular(part: Callable[[Any, Any], sp.Expr], count: sp.Expr) -> sp.Expr:
        """Return the coefficient for j < 0, from the principal parts at the other poles."""
        term = part(other, k) * sp.binomial(k - j - 1, k) * (b(other) - b(i)) ** (j - k)
        return -((-1) ** j) * rates.over_others(sp.Sum, lambda _: sp.Sum(term, (k, 0, count - 1)))

    principal = _by_place([table(form.principal_part(-rate, power), j) for rate, power in poles], i)
    q = d.define("q", (i, j), lambda f: cases((principal, j >= 0), (regular(f, sp.S(size)), True)))
    steps = [
        d.define(name, (i, j), sp.Sum(gain(step) / b(i) ** step * q(i, j + step), (step, 0, size - 1 - j)))
        for name, gain in zip("hg", _gains(d, b(i), (i,)), strict=False)
    ]

    def after(h: Sequence, A: Sequence, m: sp.Expr) -> sp.Expr:
        return sp.Sum(h(i, j - 1 - k) * A(m - 1, i, k), (k, j - size, size * (m - 1) - 1))

    def rule(A: Sequence) -> sp.Expr:
        below = regular(lambda place, power: A(m, place, power), size * m)
        return cases((b(i) ** j, sp.Eq(m, 0)), (below, j < 0), (after(steps[0], A, m), True))

    A = d.define("A", (m, i, j), rule)
    start = d.define("B", (i, j), after(steps[1], A, n))(i, j) if steps[1:] else A(n, i, j)

    def total(term: sp.Expr, factor: sp.Expr = sp.S.One) -> sp.Expr:
        return rates.total(factor * sp.Sum(term, (j, 0, size * n - 1)))

    fractions = rates.total(sp.Sum(q(i, j) / (d.s + b(i)) ** (j + 1), (j, 0, size - 1)))
    d.step("The claims' transform in partial fractions", d.process.claims.laplace(d.s), fractions)
    words = "A claim and a wait multiply the transform in u by theirs. Its principal parts at these poles are kept"
    d.step(words, laplace(d.sign("psi_N")(d.u, n), d.u, d.s), total(start / (d.s + b(i)) ** (j + 1)))
    return rates.total(start.subs(j, 0)) if from_zero else total(start * poisson(j, d.u), sp.exp(-b(i) * d.u))


def _by_place(values: list[sp.Expr], i: sp.Symbol) -> sp.Expr:
    return cases(*((value, sp.Eq(i, place)) for place, value in enumerate(values[:-1], 1)), (values[-1], True))
