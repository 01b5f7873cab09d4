"""Numbers for claims that are not rational, against values that come by other routes."""

import json
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin.cli import main
from symruin.models.numeric import cells_of
from symruin.quantities import QUANTITIES, RUIN_PROBABILITY
from symruin.solvers import general
from symruin.solvers.general.inversion import solve_with
from symruin.solvers.general.run import Plan, Runs
from tests.support import assert_digits, mp, reference_call

slow = pytest.mark.slow
REFERENCE = Path(__file__).with_name("reference.jsonl")


def classical(claims, loading=0.25):
    return sr.CramerLundberg(claims, intensity=2, loading=loading)


def marked(row):
    by_quadrature = "Gamma" not in row["model"] and "Gaussian" not in row["model"]
    marks = [slow] if by_quadrature and "," in row["call"] else []
    return pytest.param(row, marks=marks, id=f"{row['model'][:32]} {row['call']}")


@pytest.mark.quick_sample(6)
@pytest.mark.parametrize("row", [marked(json.loads(line)) for line in REFERENCE.read_text().splitlines()])
def test_reference_values(row):
    model, quantity, arguments, keywords = reference_call(row)
    value = getattr(model, quantity)(*arguments, digits=20, **keywords)
    assert_digits(value, row["value"], 20)
    assert value.method == "inversion"


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize(
    ("premium", "mean", "variance", "root"),
    [
        (1.1, "16.581622564240716118", "4901.3699760446493723", "2.8218699945697931992"),
        (1.3, "5.7208329136777628605", "245.47478772003485070", "2.4297234271221822352"),
        (1.5, "3.5396499383311805367", "67.450697328322182184", "2.1369058031849555022"),
    ],
)
def test_dickson_and_hipp_table_4_2(premium, mean, variance, root):
    model = sr.SparreAndersen(sr.Lomax(4, scale=3), waits=sr.Erlang(2, rate=2), premium_rate=premium)
    summary, roots = model.ruin_time_summary(0, digits=19), model.lundberg_roots(digits=19)
    assert_digits(summary.mean, mean, 19)
    assert_digits(summary.variance, variance, 19)
    assert_digits(roots.right[1], root, 19)
    assert (summary.skewness, summary.kurtosis, roots.right[0], roots.left) == (sp.oo, sp.oo, 0, ())


RATIONAL = {
    "classical": "CramerLundberg(erlang(3, rate=2), intensity=3, loading=1/5)",
    "negative": "SparreAndersen(erlang(2, rate=3), waits=erlang(3, rate=2), loading=-1/4)",
    "stiff": "SparreAndersen(mixture([exponential(rate=1/9), exponential(rate=7)], [1/20, 19/20]), "
    "waits=convolution([exponential(rate=2), exponential(rate=5)]), loading=2)",
    "zero": "SparreAndersen(erlang(2, rate=3), waits=erlang(2, rate=5), loading=0)",
    "no premium": "SparreAndersen(erlang(2, rate=3), waits=erlang(2, rate=5), premium_rate=0)",
    "ripples": "SparreAndersen(fromtransform(16/((s + 2)*((s + 2)**2 + 4)), s), "
    "waits=fromtransform(16/((s + 2)*((s + 2)**2 + 4)), s), loading=3/10)",
}
ONE_INVERSION = [
    ("ruin_time_transform", {"u": 7, "delta": "1/10 + 3*I"}),
    ("ruin_time_transform", {"u": 0, "delta": 1000}),
    ("ruin_time_moment", {"u": 5, "k": 3}),
    ("deficit_density", {"u": 2, "y": 2}),
    ("gerber_shiu", {"u": 1.5, "delta": 0.2, "penalty": "x*y**2 + exp(-x - 2*y)"}),
    ("ruin_probability", {"u": 0, "t": 3}),
]
TWO_INVERSIONS = [
    ("ruin_probability", {"u": 3, "t": 20}),
    ("survival_probability", {"u": 2, "t": 90}),
    ("joint_density", {"u": 1, "y": 0.7, "t": 2}),
]


def check_forced(text, quantity, arguments, digits):
    model, asked = sr.parse_model(text), QUANTITIES[quantity]
    forced = general.solve(model._process, asked, cells_of(model._process, asked, arguments)[1], digits)[0]
    expected = getattr(model, quantity)(**arguments, digits=digits + 3)
    if expected == sp.oo:
        assert forced == sp.oo
    else:
        assert_digits(forced, expected, digits)


@pytest.mark.quick_sample(3)
@pytest.mark.parametrize(
    "name", [name if k == 1 else pytest.param(name, marks=slow) for k, name in enumerate(RATIONAL)]
)
@pytest.mark.parametrize(("quantity", "arguments"), ONE_INVERSION)
def test_rational_claims_by_the_general_route(name, quantity, arguments):
    check_forced(RATIONAL[name], quantity, arguments, 30)


@slow
@pytest.mark.parametrize("name", RATIONAL)
@pytest.mark.parametrize(("quantity", "arguments"), TWO_INVERSIONS)
def test_rational_claims_by_the_general_route_in_finite_time(name, quantity, arguments):
    check_forced(RATIONAL[name], quantity, arguments, 30)


@pytest.mark.quick_sample(3)
@pytest.mark.parametrize(
    ("name", "quantity", "arguments"),
    [
        ("classical", "ruin_probability", {"u": 10**5, "t": "inf"}),
        ("classical", "ruin_probability", {"u": 400, "t": 2}),
        ("classical", "ruin_time_density", {"u": 10, "t": 10**7}),
        ("negative", "survival_probability", {"u": 0, "t": 10**5}),
        ("classical", "deficit_density", {"u": 300, "y": 200}),
        ("classical", "deficit_cdf", {"u": 3, "y": 1e-9, "t": "inf"}),
        pytest.param("no premium", "ruin_time_density", {"u": 0, "t": 10**4}, marks=slow),
    ],
)
def test_tiny_values_keep_their_digits(name, quantity, arguments):
    check_forced(RATIONAL[name], quantity, arguments, 12)


@slow
def test_nearly_constant_laws_do_not_fool_the_acceleration():
    process = sr.SparreAndersen(sr.Erlang(20, rate=20), waits=sr.Erlang(10, rate=10), premium_rate=1.1)._process
    # A run that stops short of the ripples is off by 2e-19, and its series look settled.
    run = Runs(process).estimate(RUIN_PROBABILITY, {"u": sp.Integer(3), "t": sp.Integer(50)}, Plan(50, 50))
    assert abs(mp.convert(run.value) - mp.mpf("0.01665433922646094189164812857518523317200")) < 1e-21


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize("u", [0.5, 3, 12, 40])
def test_nearly_constant_claims_in_infinite_time(u):
    text = "SparreAndersen(erlang(30, rate=30), waits=erlang(8, rate=8), loading=1/10)"
    check_forced(text, "ruin_probability", {"u": u, "t": "inf"}, 20)


def uniform_ruin(u):
    """Expand the transform in powers of exp(-2 s), for claims uniform on (0, 2) and lam/c = 4/5."""
    a = mp.mpf(4) / 5
    root = (a + mp.sqrt(a * a - 2 * a)) / 2

    def term(n):
        def rest(z):
            return mp.exp(z * (u - 2 * n)) * z / (z - mp.conj(root)) ** (n + 1)

        return (a / 2) ** n * 2 * mp.diff(rest, root, n).real / mp.factorial(n)

    return 1 - (1 - a) * mp.fsum(term(n) for n in range(int(u / 2) + 1))


@pytest.mark.slow
@pytest.mark.parametrize("law", ["fromdensity([1/2, 0], x, breaks=[2])", "fromtransform((1 - exp(-2*s))/(2*s), s)"])
@pytest.mark.parametrize("digits", [5, 18])
def test_a_jump_gives_right_digits_or_an_error(law, digits):
    model, delivered = classical(law), []
    for u in (1, 2, 2.03125, 4, 7.25, 12, 31):
        try:
            assert_digits(model.ruin_probability(u, digits=digits, method="inversion"), uniform_ruin(mp.mpf(u)), digits)
            delivered.append(u)
        except sr.PrecisionError as error:
            assert "kink" in str(error)
    assert {1, 7.25, 31} <= set(delivered)
    assert digits == 5 or 2 not in delivered


def test_an_atom_gives_right_digits_or_an_error():
    model, a, u = classical("fromtransform(exp(-s), s)"), mp.mpf(4) / 5, mp.mpf(30.25)
    series = mp.fsum((a * (k - u)) ** k / mp.factorial(k) * mp.exp(a * (u - k)) for k in range(31))
    assert_digits(model.ruin_probability(30.25, method="inversion"), 1 - (1 - a) * series, 15)
    for arguments in ([2, 3], [0.75]):
        with pytest.raises(sr.PrecisionError, match="atom"):
            model.ruin_probability(*arguments, method="inversion")
    with pytest.raises(sr.UnsupportedError, match="atom"):
        model.ruin_time_density(2, 3, method="inversion")


@pytest.mark.parametrize(
    "law",
    [
        "fromtransform((1 + 2*s/5)**(-5/2), s)",
        "fromtransform(((1 + 2*s/5)**5)**(-1/2), s)",
        "fromdensity((5/2)**(5/2)*x**(3/2)*exp(-5*x/2)/gamma(5/2), x)",
        "convolution([gamma(1/2, rate=5/2), erlang(2, rate=5/2)])",
        "mixture([gamma(5/2, rate=5/2), gamma(5/2, mean=1)], [1/3, 2/3])",
    ],
)
def test_other_spellings_of_a_gamma_law(law):
    model = sr.CramerLundberg(law, intensity=1.5, premium_rate=1.8)
    assert_digits(model.ruin_probability(5), "0.2525627823427516663412369", 15)
    assert_digits(model.ruin_time_density(2, 0, digits=8), 1.5 * mp.gammainc(2.5, 5, regularized=True), 8)
    root = mp.findroot(lambda r: 1.5 * ((1 - r / 2.5) ** -2.5 - 1) - mp.mpf("1.8") * r, 0.25)
    assert_digits(model.adjustment_coefficient(), root, 15)


@slow
def test_a_density_by_quadrature():
    model = sr.CramerLundberg("fromdensity(2/(1 + x)**3, x)", intensity=1, premium_rate=1.1)
    assert_digits(model.ruin_probability(10), "0.6271279495928075478270305", 15)
    rayleigh, same = classical("fromdensity(x*exp(-x**2/4)/2, x)"), classical("weibull(2, scale=2)")
    assert_digits(rayleigh.ruin_probability(4, digits=10), same.ruin_probability(4), 10)


@slow
def test_pareto_claims_of_type_one():
    # Below the least claim, survival is its value at 0 times exp(lam u/c).
    model = sr.CramerLundberg("fromdensity([0, 24/x**4], x, breaks=[2])", intensity=3, premium_rate=10)
    assert_digits(model.ruin_probability(1.5, digits=8), 1 - mp.exp(mp.mpf("0.45")) / 10, 8)


SAMPLERS = {
    "gamma(1/2, rate=1/2)": lambda rng, n: rng.gamma(0.5, 2, n),
    "inversegaussian(mean=2, shape=3)": lambda rng, n: rng.wald(2, 3, n),
    "lomax(5/2, scale=2)": lambda rng, n: 2 * rng.pareto(2.5, n),
    "lognormal(meanlog=1/4, sdlog=3/4)": lambda rng, n: rng.lognormal(0.25, 0.75, n),
    "weibull(3/4, scale=2)": lambda rng, n: 2 * rng.weibull(0.75, n),
    "fromtransform(exp(-sqrt(s)), s)": lambda rng, n: 0.5 / rng.normal(size=n) ** 2,
    "fromdensity([1/3, 0], x, breaks=[3])": lambda rng, n: rng.uniform(0, 3, n),
    "convolution([gamma(1/2, rate=2), inversegaussian(mean=1, shape=2)])": lambda rng, n: (
        rng.gamma(0.5, 0.5, n) + rng.wald(1, 2, n)
    ),
}


@pytest.mark.quick_sample(1)
@pytest.mark.parametrize("law", [pytest.param(law, marks=[slow] * (law[0] in "lw")) for law in SAMPLERS])
def test_a_simulation_agrees(law):
    rng, paths, u, t, y = np.random.default_rng(5), 100_000, 2.2, 4, 1.3
    time, surplus, deficit = np.zeros(paths), np.full(paths, u), np.full(paths, np.nan)
    while (time < t).any():
        wait = rng.gamma(2, 1 / 3, paths)
        time, surplus = time + wait, surplus + 2.5 * wait - SAMPLERS[law](rng, paths)
        deficit = np.where(np.isnan(deficit) & (surplus < 0) & (time <= t), -surplus, deficit)
    model = sr.SparreAndersen(law, waits=sr.Erlang(2, rate=3), premium_rate=2.5)
    value = float(model.deficit_cdf(u, y, t, digits=2) if law[0] == "i" else model.ruin_probability(u, t, digits=2))
    share = np.mean(deficit <= (y if law[0] == "i" else np.inf))
    assert abs(share - value) < 4 * np.sqrt(value * (1 - value) / paths)


@slow
def test_from_no_capital_the_deficit_has_the_equilibrium_law():
    model, rate = sr.CramerLundberg(sr.Lomax(3.5, scale=2), intensity=3, premium_rate=4), mp.mpf(3) / 4
    assert_digits(model.deficit_density(0, 3), rate * (mp.mpf(2) / 5) ** 3.5, 15)
    assert_digits(model.deficit_cdf(0, 3), rate * 4 / 5 * (1 - (mp.mpf(2) / 5) ** 2.5), 15)
    # The joint density of the surplus before ruin and the deficit is lam f(x + y)/c.
    assert_digits(model.gerber_shiu(0, 0, "x*y"), sp.Rational(3, 4) * model.claims.moment(3) / 6, 15)
    assert_digits(
        model.gerber_shiu(0, 0, "Piecewise((1, (x > 1) & (y > 2)), (0, True))"),
        rate * 4 / 5 * (mp.mpf(2) / 5) ** 2.5,
        15,
    )
    assert model.gerber_shiu(0, 0, "y**3") == sp.oo
    with pytest.raises(sr.UnsupportedError, match="sum of terms"):
        model.gerber_shiu(0, 0, "sqrt(y)")


def test_a_penalty_with_kinks():
    check_forced(RATIONAL["classical"], "gerber_shiu", {"u": 2, "delta": 0.1, "penalty": "x*Min(y, 2)"}, 12)


@pytest.mark.parametrize("law", ["lomax(3, scale=2)", "lognormal(meanlog=0, sdlog=2)", "weibull(9/10, scale=2)"])
def test_a_heavy_tail_has_no_adjustment_coefficient(law):
    with pytest.raises(sr.UnsupportedError, match="heavy tail"):
        classical(law).adjustment_coefficient()


def test_inverse_gaussian_claims_have_an_adjustment_coefficient_at_a_low_loading_only():
    root = mp.findroot(lambda r: mp.exp(1.5 * (1 - mp.sqrt(1 - 8 * r / 3))) - 1 - 2.5 * r, 0.13)
    assert_digits(classical("inversegaussian(mean=2, shape=3)").adjustment_coefficient(digits=30), root, 30)
    with pytest.raises(sr.UnsupportedError, match="smaller loading"):
        classical("inversegaussian(mean=2, shape=3)", 4).adjustment_coefficient()


def test_infinite_means_and_moments():
    endless = sr.CramerLundberg(sr.Lomax(0.8, scale=2), intensity=2, premium_rate=3)
    assert (endless.ruin_probability(5), endless.loading) == (1, -1)
    # From u = 0, the transform of T is 1 - delta/(c rho).
    assert_digits(endless.ruin_time_moment(0, 1, digits=12), 1 / (3 * endless.lundberg_roots().right[0]), 12)
    with pytest.raises(sr.ModelError, match="give premium_rate"):
        classical(sr.Lomax(1, scale=2))
    summary = classical(sr.Lomax(2.5, scale=2)).ruin_time_summary(0)
    assert (summary.variance, summary.cv, summary.skewness, summary.kurtosis) == (sp.oo, sp.oo, None, None)
    assert_digits(summary.mean, 6, 15)  # E[X**2]/(2 loading lam E[X]**2)
    with pytest.raises(sr.UnsupportedError, match="waits must have a rational transform"):
        sr.SparreAndersen(sr.Lomax(3, scale=2), waits=sr.Gamma(1.5, rate=2), loading=0.1)


@slow
def test_far_out_in_a_heavy_tail():
    # The asymptotic series is tail(u) (1 + O(1/u))/loading, for the tail of the equilibrium law.
    value = classical(sr.Lomax(6, scale=5)).ruin_probability(10**15, digits=10)
    assert_digits(value, 4 * (mp.mpf(5) / (5 + 10**15)) ** 5, 10)


@pytest.mark.slow
def test_a_table_shares_the_claims_transform():
    process, counts = classical("gamma(5/2, rate=3)")._process, []
    for size in (1, 3):
        runs, cells = Runs(process), [{"u": sp.S(u + 2), "t": sp.S(t + 3)} for u in range(size) for t in range(size)]
        solve_with(runs, RUIN_PROBABILITY, cells, 6)
        counts.append(runs.claims.evaluations)
    assert counts[1] < 1.5 * 3 * counts[0]


@pytest.mark.parametrize("law", ["gamma(5/2, rate=3)", "inversegaussian(mean=2, shape=3)"])
def test_formulas_at_no_capital_agree_with_the_inversion(law):
    model = sr.SparreAndersen(law, waits=sr.Erlang(2, rate=3), loading=0.25)
    for quantity, arguments in (
        ("ruin_probability", [0]),
        ("ruin_time_moment", [0, 2]),
        ("ruin_time_transform", [0, 2]),
    ):
        formula = getattr(model.symbolic, quantity)(*arguments)
        assert_digits(formula.evaluate(), getattr(model, quantity)(*arguments, digits=18), 15)
    with pytest.raises(sr.UnsupportedError, match=r"model\.ruin_probability"):
        model.symbolic.ruin_probability()


@pytest.mark.slow
def test_a_summary_defines_each_root_derivative_once():
    model = sr.SparreAndersen(sr.Lomax(4, scale=3), waits=sr.Erlang(2, rate=2), premium_rate=1.3)
    summary = model.symbolic.ruin_time_summary(0)
    names = {str(line.lhs) for line in summary.variance.where if isinstance(line, sp.Equality)}
    assert names == {"dr_0", "d2r_0", "d3r_0", "dr", "d2r", "m1", "m2"}
    assert_digits(summary.variance.evaluate(), "245.47478772003485070", 15)  # Dickson and Hipp (2001), Table 4.2


def test_formulas_for_a_lognormal_law_with_fitted_parameters():
    formulas = classical(sr.Lognormal(meanlog=0.787, sdlog=0.717)).symbolic
    assert formulas.ruin_probability(0).expr == sp.Rational(4, 5)
    # E[X**2]/(2 loading lam E[X]**2), given ruin
    assert_digits(formulas.ruin_time_moment(0, 1, conditional=True).evaluate(), mp.exp(mp.mpf("0.717") ** 2), 15)


@slow
def test_explicit_convolutions_agree_with_the_inversion():
    model = classical("gamma(5/2, rate=3)")
    assert_digits(model.ruin_probability(1.5, 0.5, digits=5, method="seal"), model.ruin_probability(1.5, 0.5), 5)
    assert_digits(model.symbolic.ruin_time_density(0, 0.5).evaluate(digits=5), model.ruin_time_density(0, 0.5), 5)


def test_the_command_line_reads_the_laws(capsys):
    words = ["value", "ruin-probability", "--intensity", "1", "--premium-rate", "1.1", "-u", "10", "--format", "json"]
    assert main([*words, "--claims", "lomax(2, scale=1)"]) == 0
    assert_digits(json.loads(capsys.readouterr().out)["rows"][0]["value"], "0.6271279495928075478270305", 15)
    assert main([*words, "--claims", "pareto(2, scale=1)"]) == 2
    assert "Lomax" in capsys.readouterr().err
