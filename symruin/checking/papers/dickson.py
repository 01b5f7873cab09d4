"""Dickson (2008): the joint law of the time of ruin and the deficit.

Most of its formulas are garbled in the text. A record is the reading that the legible pieces allow. An equation
with a convolution in time is checked after a Laplace transform in t, which makes that a product.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy import Integral, exp, hyper, oo

from symruin.checking.papers.calculus import as_function, convolution, integral, transform
from symruin.checking.papers.records import SPARE_DIGITS, Column, Equation, Paper, Slip, cells, column, combination
from symruin.checking.papers.setting import Setting
from symruin.checking.reading.cells import PrintedCell
from symruin.checking.rounding import Source
from symruin.formula import Formula
from symruin.laws import Erlang, Exponential, Mixture
from symruin.models import CramerLundberg, RiskModel
from symruin.symbols import alpha, beta, c, delta, lam, p, s, t, u, x, y
from symruin.value import Value

# t, then W(10, y, t) for y = 1, 2, 3 and infinity.
TABLE_1 = """
10 0.0107 0.0131 0.0136 0.0137
20 0.0360 0.0444 0.0460 0.0464
30 0.0603 0.0744 0.0771 0.0776
40 0.0806 0.0994 0.1030 0.1038
50 0.0972 0.1199 0.1243 0.1252
60 0.1109 0.1368 0.1418 0.1428
70 0.1222 0.1508 0.1563 0.1575
80 0.1318 0.1626 0.1685 0.1698
90 0.1399 0.1726 0.1789 0.1802
100 0.1469 0.1812 0.1878 0.1892
"""
# t, H, K, psi, then W for y = 1, 3 and 5, from u = 0, 10 and 20.
TABLE_2 = """
10 0.4640 0.2863 0.7503 0.4301 0.6460 0.7122
20 0.5142 0.2924 0.8066 0.4551 0.6911 0.7643
30 0.5365 0.2950 0.8316 0.4662 0.7111 0.7875
40 0.6497 0.2966 0.8463 0.4727 0.7229 0.8012
50 0.5587 0.2976 0.8563 0.4771 0.7309 0.8104
"""
TABLE_3 = """
10 0.0644 0.0068 0.0712 0.0312 0.0568 0.0659
20 0.1281 0.0142 0.1422 0.0626 0.1136 0.1317
30 0.1754 0.0196 0.1950 0.0860 0.1558 0.1806
40 0.2110 0.0237 0.2347 0.1035 0.1876 0.2174
50 0.2387 0.0269 0.2656 0.1172 0.2123 0.2460
"""
TABLE_4 = """
10 0.0041 0.0004 0.0045 0.0020 0.0036 0.0042
20 0.0156 0.0017 0.0173 0.0076 0.0138 0.0160
30 0.0303 0.0033 0.0336 0.0148 0.0268 0.0311
40 0.0453 0.0050 0.0504 0.0222 0.0402 0.0466
50 0.0596 0.0067 0.0663 0.0292 0.0530 0.0614
"""
# t, then W(20, y, t) for y = 1, 3 and 5 and psi(20, t): exact, and then the approximations in brackets.
TABLE_5 = """
10 0.0020 0.0036 0.0042 0.0045 0.0020 0.0036 0.0042 0.0045
30 0.0148 0.0268 0.0311 0.0336 0.0148 0.0268 0.0311 0.0336
50 0.0292 0.0530 0.0614 0.0663 0.0292 0.0529 0.0614 0.0663
"""


def _mixed_model() -> RiskModel:
    claims = Mixture([Exponential(rate=alpha), Exponential(rate=beta)], [p, 1 - p])
    return CramerLundberg(claims, intensity=lam, premium_rate=c)


def _components(g: Setting, laws: Sequence[tuple[sp.Expr, int]]) -> list[Any]:
    """Return the transform in t of each Erlang (rate, shape) density's weight in w(u, y, t), as a function of u.

    A weight is a sum of exp(-R_i u), and meets one linear equation for each of the laws.
    """
    R = [-root for root in g.roots[:2]]
    system = sp.Matrix([[(rate / (rate - root)) ** shape for root in R] for rate, shape in laws])
    inverse = system.adjugate() / (system[0] * system[3] - system[1] * system[2])
    return [as_function(sum(inverse[i, e] * exp(-R[i] * u) for i in range(2)), u) for e in range(2)]


def _discounted_deficit(g: Setting, start: Any) -> Any:
    return g.model.symbolic.gerber_shiu(start, delta, exp(-s * y))


def _erlang() -> Iterator[Equation]:
    g = Setting(CramerLundberg(Erlang(2, rate=beta), intensity=lam, premium_rate=c), "Erlang(2) claims")
    eq, rho, phi, (h, k) = g.equation, g.roots[-1], g.phi, _components(g, ((beta, 2), (beta, 1)))

    def w(start: Any, deficit: sp.Expr) -> sp.Expr:
        return h(start) * beta**2 * deficit * exp(-beta * deficit) + k(start) * beta * exp(-beta * deficit)

    def after_drop(function: Any) -> sp.Expr:
        return convolution(lambda v: w(0, v), function)(u)

    yield eq("(1)", "w(u, y, t), by the first drop", after_drop(lambda v: w(v, y)) + w(0, u + y), w(u, y))
    barred = after_drop(lambda v: (1 - phi(v)) / delta) + (1 - phi(0)) / delta
    yield eq("survival equation", "by the first drop", barred, (1 - phi(u)) / delta)
    bare, fix = (after_drop(phi) + phi(0)) / delta, "each `psi` has a bar: it is the probability of survival"
    yield eq("survival equation, without bars", "psi", Slip(bare, 1 / delta - barred), phi(u) / delta, fix)
    yield eq("equation for w(u,t)", "by the first drop", after_drop(phi) + integral(lambda v: w(0, v), u), phi(u))
    yield eq("Lundberg's equation", "at rho", lam + delta - c * rho, lam * transform(g.pdf, rho))
    double = lam / c * transform(lambda v: integral(lambda a: exp(-s * (a - v)) * g.pdf(a), v), rho)
    yield eq("(2)", "the transform from 0", double, _discounted_deficit(g, 0))
    total = lam * t * beta**2 * x * exp(-lam * t - beta * x) * hyper([], [sp.S(3) / 2, 2], lam * t * beta**2 * x**2 / 4)
    B = c * exp(-lam * t) * g.pdf(c * t + y) + Integral(x / t * total.subs(x, c * t - x) * g.pdf(x + y), (x, 0, c * t))
    yield eq(
        "(3)",
        "A(x) = (lam/c) f(x + y), the joint density from 0",
        lam / c * B,
        g.numbers("joint_density", u=0, y=y, t=t),
    )
    yield eq("h(0,t)", "its transform", lam / c / (rho + beta), h(0))
    yield eq("k(0,t)", "its transform", lam / c * beta / (rho + beta) ** 2, k(0))
    yield eq("(6)", "the split of w(u, y, t)", transform(lambda v: w(u, v), s), _discounted_deficit(g, u))
    yield eq("before (7)", "the equation for h", after_drop(h) + h(0) * exp(-beta * u), h(u))
    yield eq("(7)", "the equation for k", after_drop(k) + (h(0) * beta * u + k(0)) * exp(-beta * u), k(u))
    yield eq("w = h + k", "the density of T", h(u) + k(u), phi(u))


def _mixed() -> Iterator[Equation]:
    g = Setting(_mixed_model(), "two exponentials")
    eq, rho, (eta, kappa) = g.equation, g.roots[-1], _components(g, ((alpha, 1), (beta, 1)))
    split = transform(lambda v: eta(u) * alpha * exp(-alpha * v) + kappa(u) * beta * exp(-beta * v), s)
    yield eq("(4)", "the split of w(u, y, t) at n = 2", split, _discounted_deficit(g, u))
    yield eq("(11)", "the split of w(u, y, t)", split, _discounted_deficit(g, u))
    yield eq("eta(0,t)", "its transform", lam / c * p / (rho + alpha), eta(0))
    yield eq("kappa(0,t)", "its transform", lam / c * (1 - p) / (rho + beta), kappa(0))
    stated = g.laplace(s).xreplace({p: sp.S(1) / 3, alpha: Slip(sp.S(1) / 3, sp.S.Half), beta: sp.S(2)})
    what, fix = (
        "against the law of Garcia (2005), which it is said to be",
        "`alpha = 1/2` for `alpha = 1/3`, as the tables have",
    )
    yield eq("parameters of Tables 2 to 5", what, stated, _table_model().claims.laplace(s), fix)


def _table_model() -> RiskModel:
    return _mixed_model().subs({p: "1/3", alpha: "1/2", beta: 2, lam: 1, c: "1.1"})


def _weight(model: RiskModel, own: sp.Expr, other: sp.Expr) -> Source:
    """Return the source of H or K. They sum to psi, and psi - W(u, 1, t) is H exp(-alpha) + K exp(-beta)."""
    gap = exp(-own) - exp(-other)

    def source(group: Sequence[PrintedCell], digits: int) -> list[Value]:
        start, times = group[0].arguments["u"], [cell.arguments["t"] for cell in group]
        psi = model.ruin_probability(start, times, digits=digits + SPARE_DIGITS)
        W = model.deficit_cdf(start, 1, times, digits=digits + SPARE_DIGITS)
        return [combination(((1 - exp(-other)) / gap, -1 / gap), pair, digits) for pair in zip(psi, W, strict=True)]

    return source


def _discretised(model: RiskModel) -> tuple[str, Source]:
    def source(group: Sequence[PrintedCell], digits: int) -> list[Value]:
        floats = (model.approximation("dickson_waters", **cell.arguments, scale=100) for cell in group)
        return [Formula(number).evaluate(digits=digits) for number in floats]

    return "the approximation of Dickson and Waters at scale 100", source


def _deficits(table: str, title: str, model: RiskModel, text: str, places: Sequence[int], start: int) -> Column:
    own = [
        cell for place, size in zip(places, (1, 3, 5), strict=True) for cell in cells(text, place, "t", u=start, y=size)
    ]
    return column(table, title, model, "deficit_cdf", own)


def _columns() -> Iterator[Column]:
    model: RiskModel = CramerLundberg(Erlang(2, rate=2), intensity=1, premium_rate="1.1")
    own = [cell for place, size in enumerate((1, 2, 3, oo), 1) for cell in cells(TABLE_1, place, "t", u=10, y=size)]
    yield column("Table 1", "W", model, "deficit_cdf", own)
    model, rates = _table_model(), (sp.S.Half, sp.S(2))
    for table, text, start in (("Table 2", TABLE_2, 0), ("Table 3", TABLE_3, 10), ("Table 4", TABLE_4, 20)):
        yield Column(table, "H", repr(model), cells(text, 1, "t", u=start), _weight(model, *rates))
        yield Column(table, "K", repr(model), cells(text, 2, "t", u=start), _weight(model, *rates[::-1]))
        yield column(table, "psi", model, "ruin_probability", cells(text, 3, "t", u=start))
        yield _deficits(table, "W", model, text, (4, 5, 6), start)
    for first, note, alternative in ((1, "", None), (5, " (bracketed approximation)", _discretised(model))):
        W = _deficits("Table 5", "W" + note, model, TABLE_5, range(first, first + 3), 20)
        psi = column("Table 5", "psi" + note, model, "ruin_probability", cells(TABLE_5, first + 3, "t", u=20))
        yield from (replace(own, alternative=alternative) for own in (W, psi))


PAPER = Paper(
    "dickson-2008",
    "Dickson (2008), on the joint density of the time of ruin and the deficit at ruin",
    lambda: (*_erlang(), *_mixed()),
    _columns,
    unchecked=(
        ("(5), (8), (9), (10), (12), (13), (14), the final formulas", "They are lost or unreadable in the text."),
        ("(4) for n above 2", "Only the law of the paper's example is tried."),
        ("Figures 1 to 3", "The text has no figures."),
        ("`W(10, t, y)` in Table 1", "Notation: the definition's order is `W(u, y, t)`."),
        ("section 5", "Statements in prose. Its Table 3 for exact against approximate values is Table 5."),
    ),
    ranges={"p": (0, 1), "alpha": ("0.3", 1), "beta": ("1.1", 3), "t": ("0.1", 2), "y": ("0.1", 3), "s": (0, oo)},
)
