"""Ready-made symbols, with the assumptions that ruin theory gives them.

>>> from symruin.symbols import lam, u
>>> lam.is_positive, u.is_nonnegative
(True, True)
"""

from sympy import Integral, Product, Sum, Symbol

__all__ = ["alpha", "beta", "c", "delta", "lam", "mu", "p", "rho", "s", "t", "theta", "u", "x", "y", "z"]

u = Symbol("u", nonnegative=True)
t = Symbol("t", nonnegative=True)
x = Symbol("x", nonnegative=True)
y = Symbol("y", nonnegative=True)
delta = Symbol("delta", nonnegative=True)
rho = Symbol("rho", nonnegative=True)

s = Symbol("s")
z = Symbol("z")

lam = Symbol("lam", positive=True)
c = Symbol("c", positive=True)
alpha = Symbol("alpha", positive=True)
beta = Symbol("beta", positive=True)
mu = Symbol("mu", positive=True)

# A loading and a mixing weight may both be negative.
theta = Symbol("theta", real=True)
p = Symbol("p", real=True)

# What runs a variable of its own over a range: each has `function`, `limits` and `variables`.
LOOPS = (Sum, Product, Integral)

_BY_NAME = {symbol.name: symbol for symbol in (alpha, beta, c, delta, lam, mu, p, rho, s, t, theta, u, x, y, z)}
_SPELLINGS = {"lambda": "lam", "lamda": "lam", "λ": "lam"}
_WORDS = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau"
GREEK = {chr(0x3B1 + k): word for k, word in enumerate(f"{_WORDS} upsilon phi chi psi omega".split())}
GREEK |= {sign.upper(): word.title() for sign, word in GREEK.items()}
GREEK |= {"ϑ": "theta", "ϕ": "phi", "ϱ": "rho", "ϵ": "epsilon", "\N{MICRO SIGN}": "mu"}  # noqa: RUF001


def canonical_name(name: str) -> str:
    """Return the one name under which a symbol is matched: `β_1` is `beta_1`, and `lambda` and `λ` are `lam`."""
    if name[:1] in GREEK and name != "π" and not name[1:2].isalpha():
        name = GREEK[name[0]] + name[1:]
    return _SPELLINGS.get(name, name)


def named(name: str) -> Symbol:
    """Return the symbol that a bare name in text stands for."""
    name = canonical_name(name)
    return _BY_NAME[name] if name in _BY_NAME else Symbol(name)
