"""NumPy's functions on our arrays give what they give on doubles, and keep the digits."""

import pickle
import warnings

import numpy as np
import pytest
import sympy as sp

import symruin as sr
from symruin.numeric.objects import NumberTuple

POINTS = np.array([[0.7, 2.3, 5.1], [3.4, 0.2, 1.6]])
MODEL = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, premium_rate=2)
ANY = "real imag conj abs angle log log10 log2 log1p exp expm1 sqrt square sin arctan tanh round rint isfinite isnan"
ANY += " isinf isreal iscomplex iscomplexobj mean std var sum prod cumsum diff negative reciprocal transpose"
REAL = "floor ceil trunc sign cbrt max min argmax sort argsort median ptp nanmean"


def same(ours, theirs):
    assert np.shape(ours) == np.shape(theirs)
    if np.asarray(theirs).dtype == bool:
        assert np.asarray(ours).dtype == bool
    np.testing.assert_allclose(np.array(ours, dtype=complex), np.array(theirs, dtype=complex), rtol=1e-13)


@pytest.fixture(scope="module")
def real():
    return MODEL.ruin_probability(POINTS, digits=30), 0.75 * np.exp(-POINTS / 2)


@pytest.fixture(scope="module")
def mixed():
    return sr.Formula("z/3 + sqrt(z - 2)").lambdify("z", digits=30)(POINTS), POINTS / 3 + np.sqrt(POINTS - 2 + 0j)


@pytest.mark.parametrize("name", [*ANY.split(), *REAL.split()])
def test_real_arrays(name, real):
    function, (ours, doubles) = getattr(np, name), real
    same(function(ours), function(doubles))
    same(function(7 - 3 * ours), function(7 - 3 * doubles))


@pytest.mark.parametrize("name", ANY.split())
def test_complex_arrays(name, mixed):
    function, (ours, doubles) = getattr(np, name), mixed
    same(function(ours), function(doubles))
    same(function((ours + 2) * (ours - 5)), function((doubles + 2) * (doubles - 5)))
    same(function(NumberTuple(ours[0])), function(doubles[0]))
    if name not in ("diff", "std", "var"):
        same(function(ours[0, 0]), function(doubles[0, 0]))


@pytest.mark.parametrize(
    "use",
    [
        lambda a: (a.real, a.imag, a.conj(), a.round(2), np.round(a, decimals=3), np.angle(a, deg=True)),
        lambda a: (a.std(), a.std(axis=0, ddof=1), np.std(a, 1, keepdims=True), a.mean(axis=1)),
        lambda a: (np.concatenate([a, a]).imag, np.where(POINTS > 1, a, 2).imag, a.T.copy()[1:].imag),
        lambda a: (np.imag(POINTS * a[0, 0]), np.hypot(a.real, 2), np.arctan2(a.imag, a.real), np.log(abs(a) ** 2)),
        lambda a: (np.isclose(a, a[0]), np.allclose(a, a + 1e-9), np.allclose(a + 1e-3, a), np.isclose(2, a, atol=1)),
        lambda a: (pickle.loads(pickle.dumps(a)).imag, a.astype(complex).imag, np.exp(a, out=a.copy())),
        lambda a: (np.log(a, out=np.zeros_like(a), where=POINTS > 1), np.isnan(a, out=np.ones(a.shape, bool))),
    ],
)
def test_methods_options_and_derived_arrays(use, mixed):
    for ours, theirs in zip(*map(use, mixed), strict=True):
        same(ours, theirs)


def test_digits_and_range_are_kept():
    psi = MODEL.ruin_probability([4, 4000], digits=40)
    for found, power in zip(np.log(psi), (2, 2000), strict=True):
        assert abs(sp.Rational(found) - sp.log(sp.Rational(3, 4)) + power).evalf(60) < 1e-39
    assert np.isclose(psi, psi * (1 + sp.Rational(1, 10**30)), rtol=1e-29, atol=0).all()
    assert not np.isclose(psi, psi * (1 + sp.Rational(1, 10**30)), rtol=1e-31, atol=0).any()
    assert np.isfinite(1 / psi).all()
    assert np.real(psi)[0].digits == 40
    assert type(psi.astype(float)) is np.ndarray


def test_infinite_entries():
    fair = sr.CramerLundberg(sr.Exponential(rate=2), intensity=3, loading=0)
    moments = fair.ruin_time_moment(2, [0, 1])
    assert np.isinf(moments).tolist() == [False, True]
    assert np.isclose(moments, np.inf).tolist() == [False, True]
    assert np.log(moments).tolist() == [0, sp.oo]


@pytest.mark.parametrize("name", ["conj", "abs", "log", "log10", "exp", "sqrt", "round", "mean", "sum", "diff"])
def test_plain_arrays_of_values(name, mixed):
    same(getattr(np, name)(np.array(mixed[0].tolist())), getattr(np, name)(mixed[1]))


def test_complex_roots_are_never_silently_real():
    model = sr.CramerLundberg(sr.Erlang(3, rate=3), intensity=2, premium_rate=5)
    # Lundberg's equation (5s - 2)(s + 3)^3 + 54 = 0, divided by s.
    true = np.sort_complex(np.roots([5, 43, 117, 81]))
    roots = model.lundberg_roots(digits=30).left
    same(np.imag(roots), true.imag)
    same(np.imag(np.array(model.lundberg_roots().left)), true.imag)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        array = np.array(roots)
    assert array[0].digits == 30
    assert bool(caught) == (not np.imag(array).any())
