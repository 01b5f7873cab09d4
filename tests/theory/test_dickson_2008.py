"""Tables 1 to 5 of Dickson (2008), and his series for h, k, eta and kappa.

The true values in `data/dickson-2008.csv` were computed without symruin, by two methods that agree to 27 digits.
"""

import csv
from functools import cache

import pytest
import sympy as sp

import symruin as sr
from symruin.symbols import alpha, beta, c, lam, p, t, u
from tests.support import DATA, assert_digits, mp

ERLANG = sr.CramerLundberg(sr.Erlang(2, rate=2), intensity=1, premium_rate="1.1")
CLAIMS = sr.Mixture([sr.Exponential(rate="1/2"), sr.Exponential(rate=2)], ["1/3", "2/3"])
MIXTURE = sr.CramerLundberg(CLAIMS, intensity=1, premium_rate="1.1")
ROWS = list(csv.DictReader((DATA / "dickson-2008.csv").read_text().splitlines()))


def cells(table, *quantities):
    return [row for row in ROWS if row["table"] == table and row["quantity"] in quantities]


def arguments(rows):
    return {name: [row[name] or "inf" for row in rows] for name in ("u", "y", "t")}


@pytest.mark.parametrize(("table", "count"), [("1", 40), ("2", 20), ("3", 20), ("4", 20), ("5", 12)])
def test_psi_and_w(table, count):
    rows = cells(table, "psi", "W")
    assert len(rows) == count
    for row, value in zip(rows, (ERLANG if table == "1" else MIXTURE).deficit_cdf(**arguments(rows)), strict=True):
        assert_digits(value, row["true_value"], 15)
        assert f"{value:.4f}" == row["printed"]


@pytest.mark.parametrize("table", ["2", "3", "4"])
def test_h_and_k_from_the_joint_distribution(table):
    rows = cells(table, "H", "K")
    assert len(rows) == 10
    at = arguments(rows)
    psi, within = MIXTURE.deficit_cdf(at["u"], [["inf"], [2]], at["t"], digits=20)
    slow, fast = 1 - sp.exp(-1), 1 - sp.exp(-4)
    for row, total, part in zip(rows, psi, within, strict=True):
        h = (total * fast - part) / (fast - slow)
        value = (h if row["quantity"] == "H" else total - h).evalf(20)
        assert_digits(value, row["true_value"], 15)
        misprint = (row["quantity"], row["u"], row["t"]) == ("H", "0", "40")
        assert (f"{float(value):.4f}" == row["printed"]) != misprint


@pytest.mark.slow
@pytest.mark.parametrize(("quantity", "rate"), [("H", "1/2"), ("K", 2)])
def test_h_and_k_from_their_series(quantity, rate):
    # The series take seconds at the later times, so each table gives its first row.
    weights = {
        law: formula
        for formula, law in MIXTURE.symbolic.deficit_components(u, t, cumulative=True, method="hypergeometric")
    }
    weight = weights[sr.Exponential(rate=rate)].lambdify(u, t)
    for table in "234":
        row = cells(table, quantity)[0]
        assert_digits(weight(row["u"], row["t"]), row["true_value"], 15)


@pytest.mark.slow
def test_the_bracketed_cells_are_the_discretisation_at_scale_100():
    rows = cells("5", "psi approximation", "W approximation")
    assert len(rows) == 12
    values = MIXTURE.approximation("dickson_waters", **arguments(rows), scale=100)
    assert [f"{value:.4f}" for value in values] == [row["printed"] for row in rows]


POINT = {lam: "1.3", c: "1.7", beta: "2.5", t: "1.9"}
LAM, C, BETA, T, ALPHA, P = map(mp.mpf, ("1.3", "1.7", "2.5", "1.9", "0.8", "0.3"))


@pytest.mark.parametrize("start", ["0", pytest.param("1.4", marks=pytest.mark.slow)])
@pytest.mark.parametrize("method", ["hypergeometric", "erlang_series"])
def test_the_series_for_erlang_2(method, start):
    @cache
    def in_time(m):
        series = mp.hyper([], [mp.mpf(m + 2) / 2, mp.mpf(m + 3) / 2], LAM * (BETA * C) ** 2 * T**3 / 4)
        return (C * T) ** m / mp.factorial(m) * series

    def series(extra):
        total = mp.fsum(
            (LAM * BETA**2 / C) ** n
            * mp.binomial(n + extra, r)
            * (mp.mpf(start) ** (n + r) / mp.factorial(n + r))
            * in_time(2 * n - r + extra)
            for n in range(40)
            for r in range(n + extra + 1)
        )
        return LAM * BETA**extra * mp.exp(-BETA * mp.mpf(start) - (LAM + BETA * C) * T) * total

    model = sr.CramerLundberg(sr.Erlang(2, rate=beta), intensity=lam, premium_rate=c)
    (k, first), (h, second) = model.symbolic.deficit_components(u, t, method=method)
    assert (first, second) == (sr.Exponential(rate=beta), sr.Erlang(2, rate=beta))
    assert_digits(h.evaluate(POINT | {u: start}, digits=25), series(0), 25)
    assert_digits(k.evaluate(POINT | {u: start}, digits=25), series(1), 25)


@pytest.mark.slow
def test_the_series_for_the_mixture():
    start, slow, fast = mp.mpf("1.4"), P * ALPHA, (1 - P) * BETA

    @cache
    def v(i, j, at):
        return (
            at ** (i + j - 1) * mp.exp(-BETA * at) / mp.factorial(i + j - 1) * mp.hyp1f1(i, i + j, (BETA - ALPHA) * at)
        )

    @cache
    def counts(m, n):
        return float((LAM * T) ** m / mp.factorial(m) * mp.binomial(m, n) * slow**n * fast ** (m - n))

    end = cache(lambda i, j: float(v(i, j, C * T)))

    def b(i, j):
        terms = (
            counts(m, n) * (i * end(i + n + 1, j + m - n) + j * end(i + n, j + m - n + 1))
            for m in range(20)
            for n in range(m + 1)
        )
        return mp.exp(-LAM * T) / T * sum(terms)

    def series(i, j):
        return mp.fsum(
            (LAM / C) ** (n + 1)
            * mp.binomial(n, k)
            * slow**k
            * fast ** (n - k)
            * v(k + i, n - k + j, start)
            * b(k + i, n - k + j)
            for n in range(18)
            for k in range(n + 1)
        )

    claims = sr.Mixture([sr.Exponential(rate=alpha), sr.Exponential(rate=beta)], [p, 1 - p])
    model = sr.CramerLundberg(claims, intensity=lam, premium_rate=c)
    weights = {law: formula for formula, law in model.symbolic.deficit_components(u, t, method="hypergeometric")}
    point = POINT | {alpha: "0.8", p: "0.3", u: "1.4"}
    assert_digits(weights[sr.Exponential(rate=alpha)].evaluate(point, digits=12), P * series(1, 0), 12)
    assert_digits(weights[sr.Exponential(rate=beta)].evaluate(point, digits=12), (1 - P) * series(0, 1), 12)
