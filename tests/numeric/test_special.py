"""Special functions at awkward arguments, against closed forms and against Arb's enclosures."""

import random
from itertools import cycle, product
from math import factorial

import mpmath
import pytest

from symruin.errors import PrecisionError
from symruin.numeric.runtime.special import FUNCTIONS, special_value
from symruin.numeric.runtime.work import Work

EXACT = mpmath.MPContext()
EXACT.prec = 1000


def number(text):
    """Read 'x' or 'x,y' as floats. 'a~b' is the exact sum of two."""
    return EXACT.mpc(*(EXACT.fsum(map(float, part.split("~"))) for part in text.split(",")))


def value_of(name, arguments, prec=70):
    mp = mpmath.MPContext()
    mp.prec = EXACT.prec
    numbers = [mp.mpc(z.real, z.imag) for z in map(number, arguments.split())]
    mp.prec = prec
    try:
        return EXACT.convert(special_value(mp, name, numbers, Work()))
    finally:
        assert mp.prec == prec


# Arb's side

POINTS = "0 1 -1 2 -3 0.3 -0.7 2.5 -7.25 40.5 1e60 -1e60 1e200 1e-200 -1e-200 1~1e-60 1~-1e-60 -3~1e-60"
POINTS += " 0.3,0.7 -2.5,-1.5 0,2 0,-2 0,0.5 1e-200,1e-200 1e60,1e60 3,1e60 -3,1e-200 30,1"
FEW_POINTS = "0 1 -1 0.01 -0.7 2.5 -7.25 45.5 1e60 -1e60 1e200 1e-200 1~1e-60 -2.5,1.5 0,2 1e-200,1e-200"
ORDERS = "0 3 -2 0.5 -2.25 30 -30 -60.5 1e-200 -2~1e-60 1e60 1.5,0.5"
SAME_NAME = "sin cos tan cot sec csc sinh cosh tanh coth asin acos atan asinh acosh atanh erf erfc erfi gamma rgamma"


def method(name):
    return lambda z: getattr(z, name)()


def with_order(name):
    return lambda n, z: getattr(z, name)(n)


def arb_binomial(n, k):
    if k.imag == 0 and k.real.is_integer():
        return 0 * k if k.real < 0 else (n - k + 1).rising(k) * (k + 1).rgamma()
    return (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma()


def arb_rising(x, k):
    if k.imag == 0 and k.real.is_integer() and k.real < 0:
        return 1 / (x + k).rising(-k)
    return x.rising(k)


def arb_atan2(y, x):
    if y.imag == 0 and x.imag == 0 and (x != 0 or y != 0):
        return (x + 1j * y).arg() + 0 * x
    return -1j * ((x + 1j * y) / (x * x + y * y).sqrt()).log()


def arb_hyper(p, *rest):
    count = int(p.real.unique_fmpz())
    return rest[-1].hypgeom(rest[:count], rest[count:-1])


# Each row: the name, Arb's function, and the choices for each argument.
TABLE = [
    *((name, method(name), [POINTS]) for name in SAME_NAME.split()),
    ("Ei", method("ei"), [POINTS]),
    ("loggamma", method("lgamma"), [POINTS]),
    ("zeta", method("zeta"), [POINTS.replace("1e60,1e60", "-4 0.5,14.134725141734694 0.5,12000")]),
    ("zeta", lambda s, a: s.zeta(a), ["0 3 -2 0.5 -2.25 30 1~1e-60 1.5,0.5", "0.5 2 45.5 -549.9 1e60 1e-200 2.5,1.5"]),
    ("LambertW", method("lambertw"), [POINTS + " -0.36787944117144233"]),
    ("LambertW", lambda z, k: z.lambertw(k.real.unique_fmpz()), [POINTS + " -0.2", "-1 2"]),
    ("atan2", arb_atan2, ["0 2 -1e-200 1e60 1,2", "0 -3 1e-200 1e200 0.5,-1"]),
    *((f"bessel{kind}", with_order(f"bessel_{kind}"), [ORDERS, FEW_POINTS]) for kind in "ijky"),
    ("expint", with_order("expint"), [ORDERS, FEW_POINTS]),
    ("uppergamma", with_order("gamma_upper"), [ORDERS, FEW_POINTS]),
    ("lowergamma", with_order("gamma_lower"), [ORDERS, FEW_POINTS]),
    ("polygamma", with_order("polygamma"), ["0 1 4 30", POINTS.replace("-1e60", "-300.5") + " 1.4616321449683622"]),
    ("polylog", with_order("polylog"), ["0 1 3 -2 0.5 -2.25 30 2~1e-6 1.5,0.5", FEW_POINTS]),
    ("beta", lambda a, b: a.gamma() * b.gamma() * (a + b).rgamma(), ["3 0.5 -2.25 1e-200 1e60 1,2", POINTS]),
    ("binomial", arb_binomial, [POINTS, "0 3 -2 0.5 -2.25 1e-200 1,2"]),
    ("RisingFactorial", arb_rising, [POINTS, "0 3 -2 0.5 -2.25 1e-200 1,2"]),
    ("FallingFactorial", lambda x, k: arb_rising(x - k + 1, k), [POINTS, "0 3 -2 0.5 -2.25 1e-200 1,2"]),
    ("legendre", with_order("legendre_p"), [ORDERS, FEW_POINTS]),
    ("assoc_laguerre", lambda n, a, z: z.laguerre_l(n, a), ["0 3 30 2.5", "0 0.5 -2.25 1e60", FEW_POINTS]),
    ("hyper", arb_hyper, ["0", "2.5 -60.5 1e-200", FEW_POINTS]),
    ("hyper", arb_hyper, ["1", "-3 0.5 1e-200", "2.5 -160.5 -2~1e-60", FEW_POINTS]),
    ("hyper", arb_hyper, ["2", "-3 0.5", "1 1e-200", "2.5 -60.5", FEW_POINTS]),
]


def cases(choices):
    """Return the arguments of a row: all of them, or a seeded sample if there are many."""
    every = [" ".join(texts) for texts in product(*map(str.split, choices))]
    return every if len(every) <= 32 else random.Random(len(every)).sample(every, 32)


def enclosure(flint, function, arguments, bits):
    """Return Arb's ball at the first precision that makes it narrow, or None."""

    def ball(part):
        top, shift = EXACT.frexp(part)
        return flint.arb(int(EXACT.ldexp(top, EXACT.prec))) * flint.arb(2) ** (shift - EXACT.prec)

    for prec in (1200, 4000):
        with flint.ctx.workprec(prec):
            found = function(*(flint.acb(ball(z.real), ball(z.imag)) for z in map(number, arguments.split())))
        if found.is_finite() and found.rel_accuracy_bits() > bits:
            return found
    return None


def middle(ball):
    return EXACT.mpc(*(EXACT.ldexp(*map(int, part.mid().man_exp())) for part in (ball.real, ball.imag)))


def fault(found, ball, prec):
    """Say what is wrong with a value, if anything."""
    if abs(found - middle(ball)) > EXACT.ldexp(abs(middle(ball)), 3 - prec):
        return "wrong digits"
    if (not found.real and not ball.real.contains(0)) or (not found.imag and not ball.imag.contains(0)):
        return "a false zero"
    return None


AT_HUGE_ORDER = ["1e60 0,2", "1e60 2.5", "1e60 1", "1e60 -1"]
# The estimate of the work passes the limit at these.
REFUSED = {"zeta 3,1e60", "zeta 30 1e60", *(f"legendre {case}" for case in AT_HUGE_ORDER)}
REFUSED |= {f"assoc_laguerre 2.5 1e60 {z}" for z in ("1e200", "-2.5,1.5", "-1")}
# Arb gives no narrow ball at these, and they are not poles. One of each function has a closed form below.
UNCHECKED = {f"{name} {case}" for name in ("besselk", "bessely", "expint") for case in AT_HUGE_ORDER}


def test_the_table_covers_every_function():
    assert {name for name, _, _ in TABLE} == FUNCTIONS


@pytest.mark.slow
@pytest.mark.parametrize(("name", "function", "choices"), TABLE, ids=[row[0] for row in TABLE])
def test_values_agree_with_arb(name, function, choices):
    flint = pytest.importorskip("flint")
    faults = {}
    for arguments, prec in zip(cases(choices), cycle([53, 100, 200])):
        for bits in {prec, 70} if len(choices) == 1 else {prec}:
            try:
                found = value_of(name, arguments, bits)
            except ZeroDivisionError:
                found = None
            except PrecisionError:
                faults[arguments] = None if f"{name} {arguments}" in REFUSED else "refused"
                continue
            ball = enclosure(flint, function, arguments, bits + 10)
            if ball is not None:
                faults[arguments, bits] = "a false pole" if found is None else fault(found, ball, bits)
            elif found is not None and f"{name} {arguments}" not in UNCHECKED:
                faults[arguments] = "unchecked"
    assert {case: kind for case, kind in faults.items() if kind} == {}


def test_the_comparison_sees_mpmaths_kind_of_fault():
    flint = pytest.importorskip("flint")
    ball = enclosure(flint, arb_binomial, "1e60 0.5", 80)
    assert fault(2 / EXACT.sqrt(EXACT.pi), ball, 53) == "wrong digits"
    assert fault(EXACT.one, enclosure(flint, method("cos"), "1e-200,1e-200", 80), 53) == "a false zero"


# Without Arb

HUGE, TINY, SMALL = EXACT.mpf(1e60), EXACT.mpf(1e-200), EXACT.mpf(0.001)
BESSEL_30 = sum((EXACT.mpf(0.01) / 2) ** (30 + 2 * k) / (factorial(k) * factorial(30 + k)) for k in range(9))


@pytest.mark.parametrize("prec", [53, 150])
@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("binomial", "1e60 0.5", 2 * EXACT.sqrt(HUGE / EXACT.pi)),
        ("RisingFactorial", "1e60 0.5", EXACT.sqrt(HUGE)),
        ("FallingFactorial", "1e60 0.5", EXACT.sqrt(HUGE)),
        ("beta", "1e60 0.5", EXACT.sqrt(EXACT.pi / HUGE)),
        ("legendre", "3 1e-200", -3 * TINY / 2),
        ("asin", "1e-200,1e-200", TINY * (1 + EXACT.j)),
        ("asinh", "1e-200,1e-200", TINY * (1 + EXACT.j)),
        ("acosh", "1~1e-60", EXACT.sqrt(2 * EXACT.mpf(1e-60))),
        ("lowergamma", "3 -0.001", 2 - EXACT.exp(SMALL) * (2 - 2 * SMALL + SMALL**2)),
        ("besseli", "-30 0.01", BESSEL_30),
        ("expint", "1e60 2.5", EXACT.exp(-2.5) / HUGE),
        ("besselk", "1e60 2.5", EXACT.gamma(HUGE) / 2 / EXACT.mpf(1.25) ** HUGE),
        ("bessely", "1e60 2.5", -EXACT.gamma(HUGE) / EXACT.pi / EXACT.mpf(1.25) ** HUGE),
        ("zeta", "2 -549.5", EXACT.pi**2 / 2 + sum((k + EXACT.mpf(0.5)) ** -2 for k in range(550))),
        ("binomial", "-3 2", 6),
        ("RisingFactorial", "-3 -2", EXACT.one / 20),
        ("assoc_laguerre", "3 -2 0.5", EXACT.mpf(5) / 48),
        ("assoc_laguerre", "2 -5 0.5", EXACT.mpf(61) / 8),
        ("lowergamma", "4 inf", 6),
        ("atan", "-inf", -EXACT.pi / 2),
    ],
)
def test_closed_forms(name, arguments, expected, prec):
    assert abs(value_of(name, arguments, prec) - expected) <= EXACT.ldexp(abs(expected), 2 - prec)


@pytest.mark.parametrize(
    "call",
    ["binomial 3 5", "binomial -3 -5", "rgamma -4", "zeta -6", "uppergamma 2 -1", "assoc_laguerre 1 2 3", "erfc inf"],
)
def test_exact_zeros(call):
    assert value_of(*call.split(" ", 1)) == 0


@pytest.mark.parametrize(
    "call",
    ["gamma -2", "cot 0", "atanh 1", "zeta 1", "zeta 3 -2", "binomial -3 0.5", "besselk 2 0", "hyper 1 2 -3 0.5"],
)
def test_poles(call):
    with pytest.raises(ZeroDivisionError, match="pole"):
        value_of(*call.split(" ", 1))


@pytest.mark.parametrize("call", ["besselj 1e9 1e9", "zeta 0.5,1e30", "polygamma 2 -1e12~0.5", "sin inf"])
def test_refusals(call):
    with pytest.raises(PrecisionError):
        value_of(*call.split(" ", 1))
