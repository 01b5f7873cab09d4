"""Dickson and Hipp (2001): the time of ruin when the waits are Erlang(2)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import product
from typing import Any

import sympy as sp
from sympy import exp, oo, sqrt

from symruin.checking.papers.calculus import as_function, convolution, indicator, integral, transform
from symruin.checking.papers.records import SPARE_DIGITS, Column, Equation, Paper, Slip, cells, combination
from symruin.checking.papers.setting import Setting
from symruin.checking.reading.cells import PrintedCell
from symruin.checking.rounding import Source
from symruin.laws import Erlang, Exponential, Mixture
from symruin.models import RiskModel, SparreAndersen
from symruin.symbols import alpha, beta, c, delta, s, theta, u, x, y
from symruin.value import Value

alpha1, alpha2 = sp.symbols("alpha1 alpha2", positive=True)

# c, then the intercept and the slope in u of the mean and of the variance.
TABLE_4_1 = """
1.1 10.21 8.990 1600 1500
1.3 3.536 2.479 66.70 55.53
1.5 2.192 1.261 16.03 11.98
"""
# c, the mean, the variance and s_0.
TABLE_4_2 = """
1.1 16.58 4901 2.822
1.3 5.721 245.5 2.430
1.5 3.540 67.45 2.137
"""
# The eight listed numbers, then the eight in the display of the mean.
EXAMPLE_4_1 = """
0.0824 1.2983 3.0749 0.1915 0.7520 0.0391 -9.3612 1.5333
9.3612 2.3124 1.2159 1.5333 0.0075 0.7520 0.0391 1.2159
"""


def _model(claims: Any) -> RiskModel:
    return SparreAndersen(claims, waits=Erlang(2, rate=beta), premium_rate=c)


def _mixed_model() -> RiskModel:
    return _model(Mixture([Exponential(rate=alpha1), Exponential(rate=alpha2)], [theta, 1 - theta]))


def _operator(f: sp.Expr, rate: sp.Expr = beta + delta) -> sp.Expr:
    return c**2 * f.diff(u, 2) - 2 * rate * c * f.diff(u) + rate**2 * f


def _l(at: sp.Expr) -> sp.Expr:
    return c**2 * at**2 - 2 * (beta + delta) * c * at + (beta + delta) ** 2


def _discounted_tail(function: Any, root: sp.Expr) -> Any:
    return as_function(integral(lambda v: exp(-root * (v - y)) * function(v), y), y)


def _general(g: Setting) -> Iterator[Equation]:
    phi, p, eq, (r1, r2), m1 = g.phi, g.laplace, g.equation, g.roots[2:], g.model.claims.mean
    after = as_function(convolution(phi, g.pdf)(u) + g.tail(u), u)
    yield eq("(2.1)", "the equation in phi", _operator(phi(u)), beta**2 * after(u))
    yield eq(
        "(2.1) at delta = 0", "the equation in psi", _operator(g.at_zero(phi(u)), beta), beta**2 * g.at_zero(after(u))
    )

    def ahead(power: int) -> sp.Expr:
        return integral(lambda v: beta**2 * ((v - u) / c) ** power * exp(-(beta + delta) * (v - u) / c) * after(v), u)

    slope = c * phi(u).diff(u)
    yield eq("proof of (2.1), c phi", "the first claim", ahead(1), c * phi(u))
    yield eq("proof of (2.1), c phi'", "its derivative", (beta + delta) * phi(u) - ahead(0) / c, slope)
    second = (
        (beta + delta) * slope / c + beta**2 / c * after(u) + (beta + delta) / c * (slope - (beta + delta) * phi(u))
    )
    yield eq("proof of (2.1), c phi''", "its second derivative", second, slope.diff(u))
    between = Slip((beta + c) / delta, (beta + delta) / c)
    fix = "`(beta + delta)/c` lies between the roots, not `(beta + c)/delta`"
    yield eq("Lemma 3.1", "r_1 < point < r_2, as 1 or 0", indicator(r1 < between, between < r2), 1, fix)
    yield eq("(3.1)", "Lundberg's equation at r_1 and r_2", _l(r1) + x * _l(r2), beta**2 * (p(r1) + x * p(r2)))

    def q(at: sp.Expr) -> sp.Expr:
        return (1 - p(at)) / (m1 * at)

    lower = _discounted_tail(g.tail, r1)
    eta, hat, below = _discounted_tail(lower, r2), transform(phi, s), _l(s) - beta**2 * p(s)
    start, rise = phi(0), phi(u).diff(u).subs(u, 0)
    yield eq("(3.2)", "the transform of phi", beta**2 * (s - r1) * (s - r2) * transform(eta, s) / below, hat)
    yield eq("q*", "the ladder heights' transform", q(s), transform(g.tail, s) / m1)
    left = (
        c**2 * (s**2 * hat - s * start - rise) - 2 * (beta + delta) * c * (s * hat - start) + (beta + delta) ** 2 * hat
    )
    yield eq("before (3.3)", "(2.1), transformed", left, beta**2 * hat * p(s) + beta**2 * m1 * q(s))
    top = c**2 * s * start + c**2 * rise - 2 * (beta + delta) * c * start + beta**2 * m1 * q(s)
    yield eq("(3.3)", "the transform of phi", top / below, hat)
    right = 2 * (beta + delta) * c * start - c**2 * rise
    yield eq("(3.4)", "the numerator at r_1", c**2 * r1 * start + beta**2 * m1 * q(r1), right)
    yield eq("(3.5)", "the transform of phi", (c**2 * start * (s - r1) + beta**2 * m1 * (q(s) - q(r1))) / below, hat)
    yield eq("before (3.6)", "q* and g*", m1 * (q(s) - q(r1)), (r1 - s) * transform(lower, s))
    yield eq("(3.6)", "the transform of phi", (s - r1) * (c**2 * start - beta**2 * transform(lower, s)) / below, hat)
    yield eq("after (3.6)", "phi(0)", beta**2 * transform(lower, r2) / c**2, start)
    yield eq("(3.7)", "phi(0)", beta**2 * m1 / c**2 * (q(r1) - q(r2)) / (r2 - r1), start)
    remark = Slip(1, -1) * (_discounted_tail(g.tail, r2)(y) - lower(y)) / (r2 - r1)
    yield eq("Remark 3.2", "eta", remark, eta(y), "the two exponentials change places")
    renewal = convolution(phi, _discounted_tail(_discounted_tail(g.pdf, r1), r2))(u) + eta(u)
    what = "a defective renewal equation, which the section doubts and does not print"
    yield eq("section 5", what, beta**2 / c**2 * renewal, phi(u))


def _exponential() -> Iterator[Equation]:
    g = Setting(_model(Exponential(rate=alpha)), "exponential claims")
    phi, eq, R, (r1, r2) = g.phi(u), g.equation, -g.roots[0], g.roots[1:]
    yield eq("Result 4.1", "phi", (1 - R / alpha) * exp(-R * u), phi)
    right = beta**2 * exp(-alpha * u) * (alpha * integral(lambda v: g.phi(v) * exp(alpha * v), 0, u) + 1)
    yield eq("(4.1)", "the equation in phi", right, _operator(phi))
    last, fix = alpha * (beta + delta) ** 2 - Slip(1, alpha) * beta**2, "`alpha beta^2` for `beta^2`"
    others = [(beta + delta) ** 2 - 2 * alpha * (beta + delta) * c, alpha * c**2 - 2 * (beta + delta) * c, c**2]
    derivatives = sum(part * phi.diff(u, k) for k, part in enumerate(others, 1))
    yield eq("(4.2)", "the term in phi against the others", last * phi, -derivatives, fix)
    cubic = last + sum(part * s**k for k, part in enumerate(others, 1))
    yield eq("cubic after (4.2)", "its roots", cubic, c**2 * (s + R) * (s - r1) * (s - r2), fix)
    dR = g.slope(R)
    slope = -dR / alpha * exp(-R * u) - (1 - R / alpha) * dR * u * exp(-R * u)
    yield eq("d phi/d delta, section 4.1", "the derivative", slope, g.slope(phi))
    R0, dR0, d2R0 = (g.at_zero(g.slope(R, order)) for order in range(3))
    radical = sqrt(Slip(sp.Symbol("a"), alpha) ** 2 * c**2 + 4 * alpha * beta * c)
    yield eq("R_0", "the adjustment coefficient", (alpha * c - 2 * beta + radical) / (2 * c), R0, "`alpha` for `a`")
    yield eq("before (4.3)", "Lundberg's equation in R", _l(-R), beta**2 / (1 - R / alpha))
    left = 2 * c**2 * R * dR + 2 * (beta + delta) * c * dR + 2 * c * R + 2 * (beta + delta)
    yield eq("(4.3)", "its derivative", left, beta**2 * (1 - R / alpha) ** -2 * dR / alpha)
    below = beta**2 * alpha * (alpha - R0) ** -2 - 2 * c**2 * R0 - 2 * beta * c
    yield eq("R'_0", "the root's derivative", 2 * (beta + c * R0) / below, dR0)
    top = dR0 * (2 + 4 * c * dR0 + 2 * c**2 * dR0**2 - 2 * beta**2 * alpha * (alpha - R0) ** -3 * dR0**2)
    yield eq("R''_0", "its second derivative", top / (2 * (beta + c * R0)), d2R0)
    mean, square = (g.model.symbolic.ruin_time_moment(u, k, conditional=True) for k in (1, 2))
    yield eq("mean, section 4.1, first line", "E(T) given ruin", dR0 / alpha / (1 - R0 / alpha) + dR0 * u, mean)
    yield eq("mean, section 4.1", "E(T) given ruin", dR0 * (1 / (alpha - R0) + u), mean)
    second = (2 * u * dR0**2 - d2R0) / (alpha - R0) - d2R0 * u + (dR0 * u) ** 2
    yield eq("second moment, section 4.1", "E(T^2) given ruin", second, square)
    yield eq("comment (3)", "phi(0)", beta**2 / (c**2 * (alpha + r1) * (alpha + r2)), g.phi(0))


def _roots_and_weights(g: Setting) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Return the R_i, the least first, and the coefficient of each exponential in the model's phi."""
    waves = [exp(root * u) for root in g.roots[1::-1]]
    return [-root for root in g.roots[1::-1]], [
        g.phi(u).xreplace({w: sp.S(int(w == own)) for w in waves}) for own in waves
    ]


def _mixed(g: Setting) -> Iterator[Equation]:
    eq, zero, (R, nu) = g.equation, g.at_zero, _roots_and_weights(g)
    dR, dnu, both = [g.slope(root) for root in R], [g.slope(weight) for weight in nu], range(2)
    system = sp.Matrix(2, 2, lambda k, i: 1 / ((alpha1, alpha2)[k] - R[i]))
    solved = system.adjugate() * sp.Matrix([1 / alpha1, 1 / alpha2]) / (system[0] * system[3] - system[1] * system[2])
    yield eq(
        "Result 4.2", "phi, with the weights that solve (4.4)", sum(solved[i] * exp(-R[i] * u) for i in both), g.phi(u)
    )
    left = [sum(nu[i] / (rate - R[i]) for i in both) for rate in (alpha1, alpha2)]
    yield eq("(4.4)", "both equations", left[0] + x * left[1], 1 / alpha1 + x / alpha2)
    first = sum(dnu[i] / (alpha1 - R[i]) for i in both)
    yield eq(
        "(4.4), differentiated", "k = 1", zero(first), -zero(sum(nu[i] * dR[i] / (alpha1 - R[i]) ** 2 for i in both))
    )
    slope = sum((dnu[i] - nu[i] * dR[i] * u) * exp(-R[i] * u) for i in both)
    yield eq("d phi/d delta, section 4.2", "the derivative", slope, g.slope(g.phi(u)))
    mean = sum((nu[i] * dR[i] * u - dnu[i]) * exp(-R[i] * u) for i in both) / g.phi(u)
    yield eq(
        "mean, section 4.2", "E(T) given ruin", zero(mean), g.model.symbolic.ruin_time_moment(u, 1, conditional=True)
    )
    below = beta**2 * (theta * alpha1 * (alpha1 - x) ** -2 + (1 - theta) * alpha2 * (alpha2 - x) ** -2)
    speed = 2 * (beta + c * x) / (below - 2 * c**2 * x - 2 * beta * c)
    yield eq(
        "R'_(i,0)", "both derivatives", zero(speed.subs(x, R[0]) + y * speed.subs(x, R[1])), zero(dR[0] + y * dR[1])
    )


def _from_zero(g: Setting) -> Iterator[Equation]:
    eq, (r1, r2), s0, m1, m2 = g.equation, g.roots[2:], g.limits[3], g.model.claims.mean, g.model.claims.moment(2)

    def q(power: int, at: Any) -> sp.Expr:
        return transform(lambda v: v**power * g.tail(v), at) / m1

    def p(power: sp.Expr) -> sp.Expr:
        return transform(lambda v: v**power * g.pdf(v), s0)

    zeta, speeds = (q(0, r1) - q(0, r2)) / (r2 - r1), (g.slope(r1), g.slope(r2))
    yield eq("(4.5)", "zeta, from phi(0)", zeta, g.phi(0) * c**2 / (beta**2 * m1))
    slope = -(speeds[0] * q(1, r1) - speeds[1] * q(1, r2) + zeta * (speeds[1] - speeds[0])) / (r2 - r1)
    yield eq("after (4.5)", "the derivative of zeta", slope, g.slope(zeta))
    (a1, a2), (b1, b2) = ([g.at_zero(g.slope(root, order)) for root in (r1, r2)] for order in (1, 2))
    yield eq("r'_(1,0)", "a root's derivative", 1 / (c - beta * m1 / 2), a1, loaded=True)
    yield eq(
        "r'_(2,0)", "a root's derivative", 2 * (beta - c * s0) / (2 * beta * c - 2 * c**2 * s0 - beta**2 * p(1)), a2
    )
    second = (2 * a1 - 4 * c * a1**2 + a1**3 * (2 * c**2 - beta**2 * m2)) / (2 * beta)
    yield eq("r''_(1,0)", "its second derivative", second, b1, loaded=True)
    second = (2 * a2 - 4 * c * a2**2 + a2**3 * (2 * c**2 - beta**2 * Slip(p(1), p(2)))) / (2 * (beta - c * s0))
    yield eq("r''_(2,0)", "its second derivative", second, b2, "`x^2` for `x` in the integral")
    psi = beta**2 * m1 / c**2 * (1 - q(0, s0)) / s0
    yield eq("psi(0)", "ruin from 0", psi, g.model.symbolic.ruin_probability(0))
    mean, square = (g.model.symbolic.ruin_time_moment(0, k, conditional=True) for k in (1, 2))
    front, spread, rest = beta**2 * m1 / (c**2 * psi * s0), a1 * q(1, 0) - a2 * q(1, s0), 1 - q(0, s0)
    yield eq("mean, section 4.3", "E(T) given ruin from 0", front * (spread + rest * (a2 - a1) / s0), mean)
    bracket = 2 * (a2 - a1) / s0 * spread + a1**2 * q(2, 0) - b1 * q(1, 0) + b2 * q(1, s0) - a2**2 * q(2, s0)
    bracket += (2 * (a2 - a1) ** 2 / s0**2 - (b2 - b1) / s0) * rest
    yield eq("second moment, section 4.3", "E(T^2) given ruin from 0, with the true r''", front * bracket, square)


def _equations() -> Iterator[Equation]:
    g = Setting(_mixed_model(), "two exponentials")
    yield from (*_general(g), *_exponential(), *_mixed(g), *_from_zero(g))


def _each(model: RiskModel, value: Any) -> Source:
    """Return the source that calls value(model, digits) at each cell's premium rate."""
    return lambda own, digits: [value(model.subs(cell.arguments), digits) for cell in own]


def _statistic(name: str, slope: bool = False) -> Any:
    def value(model: RiskModel, digits: int) -> Value:
        if not slope:
            return getattr(model.ruin_time_summary(0, digits=digits), name)
        return combination(
            (-1, 1), getattr(model.ruin_time_summary([0, 1], digits=digits + SPARE_DIGITS), name), digits
        )

    return value


def _example(table: str, rates: Sequence[str]) -> Iterator[Column]:
    model = _mixed_model().subs({theta: "0.25", alpha1: rates[0], alpha2: rates[1], beta: 2, c: "1.5"})
    g = Setting(model, "")
    (R1, R2), (nu1, nu2) = _roots_and_weights(g)
    listed = {"R_1": R1, "R_2": R2, "R_1'": g.slope(R1), "R_2'": g.slope(R2), "nu_1": nu1, "nu_2": nu2}
    listed |= {"nu_1'": g.slope(nu1), "nu_2'": g.slope(nu2)}
    above = {"-nu_1'": -g.slope(nu1), "nu_1 R_1'": nu1 * g.slope(R1), "R_2 - R_1": R2 - R1}
    above |= {"nu_2'": g.slope(nu2), "nu_2 R_2'": nu2 * g.slope(R2)}
    listed |= {f"{name} in the mean's numerator": expr for name, expr in above.items()}
    listed |= {f"{n} in the mean's denominator": e for n, e in (("nu_1", nu1), ("nu_2", nu2), ("R_2 - R_1", R2 - R1))}

    def source(expr: sp.Expr) -> Source:
        return lambda own, digits: [g.formula(g.at_zero(expr)).evaluate(digits=digits)]

    for (name, expr), printed in zip(listed.items(), EXAMPLE_4_1.split(), strict=True):
        yield Column(table, name, repr(model), [PrintedCell({}, Decimal(printed))], source(expr))


def _columns() -> Iterator[Column]:
    model = _model(Exponential(rate=1)).subs({beta: 2})
    for place, (name, slope) in enumerate(product(("mean", "variance"), (False, True)), 1):
        title = f"{name}, {'slope in u' if slope else 'intercept'}"
        yield Column(
            "Table 4.1", title, repr(model), cells(TABLE_4_1, place, "c"), _each(model, _statistic(name, slope))
        )
    # As stated, the mean claim exceeds the premium per claim, and the true values are limits as delta falls to 0.
    yield from _example("Example 4.1 (parameters as printed)", ("0.25", "0.75"))
    yield from _example("Example 4.1 (corrected parameters)", ("0.32", "1.6"))
    model = _model("lomax(4, scale=3)").subs({beta: 2})
    values = {name: _statistic(name) for name in ("mean", "variance")}
    values["s_0"] = lambda model, digits: model.lundberg_roots(0, digits=digits).right[1]
    for place, (name, value) in enumerate(values.items(), 1):
        yield Column("Table 4.2", name, repr(model), cells(TABLE_4_2, place, "c"), _each(model, value))


PAPER = Paper(
    "dickson-hipp-2001",
    "Dickson and Hipp (2001), On the time to ruin for Erlang(2) risk processes",
    _equations,
    _columns,
    unchecked=(
        ("(1.1), (1.2)", "They define phi and the penalty function."),
        ("limits of r_1 and r_2; near-linearity in Example 4.1", "Statements in prose."),
        (
            "Example 4.1, parameters",
            "Checked through its numbers: as stated, and with `alpha_1 = 0.32` and `alpha_2 = 1.6`.",
        ),
    ),
    ranges={"theta": (0, 1), "s": (0, oo), "alpha1": ("0.3", 2), "alpha2": (2, 6), "x": ("0.3", 3), "y": ("0.3", 3)},
)
