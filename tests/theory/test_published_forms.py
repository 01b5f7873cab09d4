"""The papers' closed forms, corrected where they are misprinted, against what is derived."""

import pytest
import sympy as sp

import symruin as sr
from symruin.symbols import alpha, beta, c, delta, lam, mu, p, rho, s, t, theta, u, x, z
from tests.support import assert_digits, mp

R = sp.Rational
POINT = {lam: R(3, 2), c: R(17, 10), alpha: R(5, 2), beta: R(21, 5), p: R(3, 10), u: R(7, 10), t: R(13, 10)}
TWO = sr.Mixture([sr.Exponential(rate=alpha), sr.Exponential(rate=beta)], [p, 1 - p])


def classical(claims):
    return sr.CramerLundberg(claims, intensity=lam, premium_rate=c).symbolic


def renewal(claims, shape=2):
    return sr.SparreAndersen(claims, waits=sr.Erlang(shape, rate=beta), premium_rate=c).symbolic


def at(formula, point, digits=30):
    return formula.evaluate({k: v for k, v in point.items() if k in formula.free_symbols}, digits=digits)


def real(*symbols):
    return [mp.mpf(POINT[symbol].p) / POINT[symbol].q for symbol in symbols]


def taylor(f, count, radius):
    """Return Taylor coefficients at 0 by Cauchy's formula on a small circle."""
    size = 2 * count
    turns = [mp.expjpi(mp.mpf(2 * j) / size) for j in range(size)]
    values = [f(radius * turn) for turn in turns]
    return [mp.fdot(values, [turns[-j * k % size] for j in range(size)]).real / size / radius**k for k in range(count)]


def inverse_root(transform, pole, count, radius):
    """Return the coefficients of 1/rho, by solving L(rho) = L(pole + z) near rho = infinity at each z."""
    intensity, premium = real(lam, c)

    def solve(z):
        level = premium * (pole + z) + intensity * transform(pole + z)
        root = level / premium
        for _ in range(25):
            root = (level - intensity * transform(root)) / premium
        return 1 / root

    return taylor(solve, count, mp.mpf(radius))


def test_garcias_c_k():
    expected = [0, 0, c / (alpha**2 * lam), 0, c**2 / (alpha**3 * lam**2), -(c**2) / (alpha**4 * lam**2)]
    assert classical(sr.Erlang(2, rate=alpha)).inverse_root_series(-alpha, 6) == expected


def test_garcias_d_k_and_f_k():
    assert classical(TWO).inverse_root_series(-alpha, 2) == [0, c / (lam * p * alpha)]
    assert sp.cancel(classical(TWO).inverse_root_series(-beta, 2)[1] - c / (lam * (1 - p) * beta)) == 0
    model = sr.CramerLundberg(TWO.subs({alpha: "1/2", beta: 2, p: "1/3"}), intensity=1, premium_rate="1.1")
    assert model.symbolic.inverse_root_series("-1/2", 4) == [0, R(33, 5), R(-671, 50), R(199617, 500)]


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize(
    ("claims", "pole"),
    [
        (TWO, -beta),
        (sr.Erlang(3, rate=alpha), -alpha),
        (sr.FromTransform(16 / ((s + 2) * (s**2 + 4 * s + 8)), s), -2 + 2 * sp.I),
    ],
)
def test_the_series_of_the_inverse_root_solves_lundbergs_equation(claims, pole):
    terms = [sp.S(term).subs(POINT) for term in classical(claims).inverse_root_series(pole, 8)]
    step = R(1, 10**12)
    root, other = 1 / sum(term * step**k for k, term in enumerate(terms)), pole + step
    lundberg = (c * s + lam * claims.laplace(s)).subs(POINT)
    ratio = lundberg.subs(s, root.evalf(150)) / lundberg.subs(s, sp.S(other).subs(POINT).evalf(150))
    assert abs(complex(ratio.evalf(150) - 1)) < 1e-50


def test_a_point_that_is_no_pole_is_refused():
    with pytest.raises(sr.ModelError, match="pole"):
        classical(TWO).inverse_root_series(alpha, 3)


def survival(claims):
    return at(classical(claims).survival_probability(u, t, method="residue"), POINT, 25)


def test_garcia_24():
    intensity, premium, rate, surplus, time = real(lam, c, alpha, u, t)
    a, b, f = surplus + premium * time, rate * intensity * time, mp.factorial
    first = sum(
        rate ** -(j + 1) * a**k * b ** (j + k + 1) / (f(k) * f(j + k + 1)) for j in range(50) for k in range(50)
    )
    # 1/rho = c z/(alpha (lambda - c z)) is a geometric series.
    second = sum(
        (premium / intensity) ** j / rate * a**k * b ** (j + k + 1) / (f(k) * f(j + k + 1))
        for j in range(1, 50)
        for k in range(50)
    )
    expected = 1 - mp.exp(-(intensity + premium * rate) * time - rate * surplus) * (first + second)
    assert_digits(survival(sr.Exponential(rate=alpha)), expected, 25)


@pytest.mark.slow
def test_garcia_35():
    intensity, premium, rate, surplus, time = real(lam, c, alpha, u, t)
    a, b, f = surplus + premium * time, time * intensity * rate**2, mp.factorial
    own = inverse_root(lambda s: (rate / (rate + s)) ** 2, -rate, 100, "0.2")
    total = sum(
        b ** (j + k - 1)
        / f(j + k - 1)
        * (rate ** -(2 * j - odd) + own[2 * j - 1 - odd])
        * a ** (2 * k - 2 + odd)
        / f(2 * k - 2 + odd)
        for j in range(1, 50)
        for k in range(1, 30)
        for odd in (0, 1)
    )
    expected = 1 - mp.exp(-intensity * time - rate * a) * total
    assert_digits(
        at(classical(sr.Erlang(2, rate=alpha)).survival_probability(u, t, method="residue"), POINT, 15), expected, 15
    )


@pytest.mark.slow
def test_garcia_49():
    """One triple sum for each pole, with his c_k or e_k for the other pole's factor and d_k or f_k for 1/rho."""
    intensity, premium, first, second, weight, surplus, time = real(lam, c, alpha, beta, p, u, t)
    a, f, count, expected = surplus + premium * time, mp.factorial, 60, 1
    for own, other, share in ((first, second, weight), (second, first, 1 - weight)):
        root = inverse_root(
            lambda s: weight * first / (first + s) + (1 - weight) * second / (second + s), -own, count, "0.05"
        )
        far = time * intensity * (1 - share) * other
        factor = taylor(lambda z, far=far, gap=other - own: mp.exp(far / (gap + z)), count, mp.mpf("0.05"))
        moved = [sum(factor[k] * a ** (n - k) / f(n - k) for k in range(n + 1)) for n in range(count)]
        total = sum(
            (time * intensity * share * own) ** (n + 1) / f(n + 1) * (root[j] + own ** -(j + 1)) * moved[n - j]
            for n in range(count)
            for j in range(n + 1)
        )
        expected -= mp.exp(-intensity * time - own * a) * total
    assert_digits(at(classical(TWO).survival_probability(u, t, method="residue"), POINT, 12), expected, 12)


DREKIC = sr.CramerLundberg(sr.Exponential(rate=mu), intensity=lam, loading=theta).symbolic


def moment_3_12(k):
    scaled, f, choose = mu * u / (1 + theta), sp.factorial, sp.binomial
    inner = [sum(choose(k, j - n) * choose(k + n - 1, n) * theta ** (-k - n) for n in range(j + 1)) for j in range(k)]
    return f(k - 1) / lam**k * sum(scaled ** (k - 1 - j) / f(k - 1 - j) * (k - j + scaled) * inner[j] for j in range(k))


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_drekic_willmot_3_12_with_a_symbolic_order(order):
    k = sp.Symbol("k")
    general = DREKIC.ruin_time_moment(u, k, conditional=True)
    assert sp.cancel(general.subs({k: order}).explicit() - moment_3_12(order)) == 0
    point = {mu: R(7, 3), lam: R(3, 2), theta: R(2, 5), u: R(13, 10)}
    ruin = sp.exp(-mu * theta * u / (1 + theta)) / (1 + theta)
    for surplus in (point[u], 0):
        values = point | {u: surplus, k: order}
        assert_digits(at(DREKIC.ruin_time_moment(u, k), values), (moment_3_12(order) * ruin).subs(values), 30)


def test_drekic_willmot_3_13_to_3_17():
    rx, premium = mu * theta * u / (1 + theta), lam * (1 + theta) / mu
    spread = 2 * rx * (1 + theta) + theta * (2 + theta)
    fourth = 4 * rx**2 * (1 + theta) ** 2 + 4 * rx * (1 + theta) * (10 + 3 * theta * (4 + theta))
    expected = {
        "mean": (1 + theta) * (rx + theta) / (premium * theta**2 * mu),
        "variance": (1 + theta) ** 2 * spread / (premium**2 * theta**4 * mu**2),
        "cv": sp.sqrt(spread) / (rx + theta),
        "skewness": 2 * (3 * rx * (1 + theta) * (2 + theta) + theta * (6 + theta * (6 + theta))) / sp.sqrt(spread) ** 3,
        "kurtosis": 3 * (fourth + theta * (2 + theta) * (20 + theta * (22 + 3 * theta))) / spread**2,
    }
    point = {mu: R(7, 3), lam: R(3, 2), theta: R(2, 5), u: R(13, 10)}
    for name, derived in DREKIC.ruin_time_summary(u).items():
        assert sp.factor(derived.explicit() ** 2 / expected[name] ** 2) == 1
        assert_digits(at(derived, point), expected[name].subs(point), 30)


def test_dickson_hipp_2_1():
    claims, phi = sr.AbstractLaw("p"), sp.Function("phi")
    derived = renewal(claims).integro_differential_equation(u, delta).expr
    left = c**2 * phi(u).diff(u, 2) - 2 * (beta + delta) * c * phi(u).diff(u) + (beta + delta) ** 2 * phi(u)
    right = beta**2 * (sp.Integral(phi(u - x) * claims.pdf(x), (x, 0, u)) + 1 - claims.cdf(u))
    assert sp.expand(derived.lhs - left) == 0
    assert derived.rhs.as_dummy() == right.as_dummy()


@pytest.mark.parametrize(
    "waits",
    [sr.Erlang(3, rate=3), sr.Mixture([sr.Exponential(rate=5), sr.Exponential(rate=2)], ["2/5", "3/5"])],
    ids=str,
)
def test_the_transform_solves_the_equation_for_other_waits(waits):
    model = sr.SparreAndersen(sr.Exponential(rate="5/2"), waits=waits, premium_rate="1.7")
    start, later = (sp.Float(str(model.ruin_time_transform(v, "2/5", digits=30)), 30) for v in (0, 1))
    derived = model.symbolic.integro_differential_equation(u, "2/5").expr
    decay, height = sp.symbols("decay height", positive=True)
    residual = (derived.lhs - derived.rhs).replace(sp.Function("phi"), lambda v: height * sp.exp(-decay * v))
    residual = residual.replace(
        sp.Integral,
        lambda f, span: (
            (sp.powsimp(sp.expand(f)) / (decay - R(5, 2))).subs(x, u)
            - (sp.powsimp(sp.expand(f)) / (decay - R(5, 2))).subs(x, 0)
        ),
    )
    assert abs(residual.doit().subs({height: start, decay: sp.log(start / later), u: R(13, 10)}).evalf(30)) < 1e-25


def test_dickson_hipp_3_2_and_its_value_at_0():
    claims, (r1, r2) = sr.AbstractLaw("p"), sp.symbols("r1 r2")
    square = (beta + delta - c * s) ** 2
    tail = (1 - claims.laplace(s)) / s
    tails = [((1 - square / beta**2) / s).subs(s, root) for root in (r1, r2)]
    g, g_at_r2 = (tails[0] - tail) / (s - r1), (tails[0] - tails[1]) / (r2 - r1)
    eta = (g_at_r2 - g) / (s - r2)

    def written(formula):
        roots = formula.where[-1]
        return formula.expr.doit().subs({roots.member(1): r1, roots.member(2): r2})

    printed = beta**2 * (s - r1) * (s - r2) * eta / (square - beta**2 * claims.laplace(s))
    assert sp.cancel(sp.together(written(renewal(claims).double_transform(s, delta)) - printed)) == 0
    assert sp.cancel(written(renewal(claims).ruin_time_transform(0, delta)) - beta**2 * g_at_r2 / c**2) == 0


HIPP = {beta: 3, c: R(17, 10), delta: R(2, 5), u: R(13, 10), alpha: R(5, 2), mu: R(4, 5), p: R(7, 10)}
HIPP_MIXTURE = sr.Mixture([sr.Exponential(rate=alpha), sr.Exponential(rate=mu)], [p, 1 - p])


def negative_roots(claims):
    """Return the R_i from SymPy's own root finder."""
    function = ((beta + delta + c * z) ** 2 - beta**2 * claims.laplace(-z)).subs(HIPP)
    return [root for root in sp.Poly(sp.numer(sp.together(function)), z).nroots(n=45) if root > 0]


@pytest.mark.slow
def test_dickson_hipp_results_4_1_and_4_2():
    claims = sr.Exponential(rate=alpha)
    (root,) = negative_roots(claims)
    assert_digits(
        at(renewal(claims).ruin_time_transform(u, delta), HIPP), ((1 - root / alpha) * sp.exp(-root * u)).subs(HIPP), 30
    )
    roots = negative_roots(HIPP_MIXTURE)
    expected = sum(
        (alpha - a) * (mu - a) * b / (alpha * mu * (b - a)) * sp.exp(-a * u) for a, b in (roots, roots[::-1])
    )
    assert_digits(at(renewal(HIPP_MIXTURE).ruin_time_transform(u, delta), HIPP), expected.subs(HIPP), 30)
    right = renewal(HIPP_MIXTURE).lundberg_roots(delta).right
    assert [str(at(root, HIPP, 5)) for root in right] == ["0.42863", "3.0812"]


def test_the_second_moment_from_no_capital_has_the_corrected_root():
    assert_digits(at(renewal(HIPP_MIXTURE).ruin_time_moment(0, 2, conditional=True), HIPP, 8), "8.33433736", 8)


@pytest.mark.parametrize(
    ("premium", "mean", "variance"),
    [
        ("1.1", ("10.215151215238365243", "8.9899905355269491680"), ("1600.0385820299733934", "1499.9710463871755013")),
        ("1.3", ("3.5360579194315817124", "2.4792284959292870900"), ("66.700962146126440601", "55.532594144304018531")),
        ("1.5", ("2.1920791213585394259", "1.2605059832788639979"), ("16.030848817573318238", "11.981309275588460979")),
    ],
)
def test_dickson_hipp_table_4_1(premium, mean, variance):
    summary = renewal(sr.Exponential(rate=alpha)).ruin_time_summary(u)
    for derived, (intercept, slope) in ((summary.mean, mean), (summary.variance, variance)):
        for surplus in (0, 7):
            point = {alpha: 1, beta: 2, c: premium, u: surplus}
            assert_digits(at(derived, point, 18), mp.mpf(intercept) + surplus * mp.mpf(slope), 18)


def test_dickson_hipp_example_4_1():
    mean = renewal(HIPP_MIXTURE).ruin_time_moment(u, 1, conditional=True)
    point = {alpha: "0.32", mu: "1.6", p: "1/4", beta: 2, c: "1.5", u: 4}
    root, slope, nu, nu_slope = map(sp.Function, ("R", "dR", "nu", "dnu"))
    expected = {
        1: ("0.082390475006310091666", "3.0748602882490447713", "0.75201748227396783587", "-9.3611537932073555066"),
        2: ("1.2982906684739980880", "0.19151722376897513577", "0.039063016023234193926", "1.5333381406034132665"),
    }
    above = below = 0
    for i, numbers in expected.items():
        for part, number in zip((root(i), slope(i), nu(i), nu_slope(i)), numbers, strict=True):
            assert_digits(at(sr.Formula(part, mean.where), point, 18), number, 18)
        r, dr, v, dv = map(mp.mpf, numbers)
        above, below = above + (4 * v * dr - dv) * mp.exp(-4 * r), below + v * mp.exp(-4 * r)
    assert_digits(at(mean, point, 17), above / below, 17)


@pytest.mark.parametrize("eta", [rho, rho**3, sp.exp(-rho * t), sp.sin(rho)], ids=str)
@pytest.mark.parametrize(
    "claims", [sr.Erlang(2, rate=alpha), pytest.param(TWO, marks=pytest.mark.slow)], ids=["erlang", "mixture"]
)
def test_lagranges_series_of_a_function_of_the_root(claims, eta):
    equation = (c * rho - lam + lam * claims.laplace(rho) - 20).subs(POINT)
    root = max(sp.Poly(sp.numer(sp.together(equation)), rho).nroots(n=45))
    assert_digits(
        at(classical(claims).root_expansion(eta, delta), POINT | {delta: 20}), eta.subs(POINT).subs(rho, root), 30
    )


def test_dickson_willmot_4_turns_the_tail_into_the_density_from_no_capital():
    claims = sr.Erlang(2, rate=alpha)
    derived = classical(claims).time_domain(lam / c * (1 - claims.cdf(x)), t)
    model = sr.CramerLundberg(sr.Erlang(2, rate="5/2"), intensity="3/2", premium_rate="1.7")
    assert_digits(at(derived, POINT), model.ruin_time_density(0, "1.3", digits=34, method="inversion"), 30)
