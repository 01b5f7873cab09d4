"""The laws of SciPy's frozen distributions. SciPy is not imported, and none of its functions is called."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symruin.errors import ModelError, UnsupportedError
from symruin.laws.atoms import Constant
from symruin.laws.base import Law
from symruin.laws.compound import Convolution
from symruin.laws.density import FromDensity
from symruin.laws.erlang import Erlang, Exponential
from symruin.laws.gamma import Gamma, InverseGaussian
from symruin.laws.heavy import Lognormal, Lomax, Weibull
from symruin.laws.power_tails import Burr, InverseGamma, ParetoI
from symruin.laws.spliced import Uniform
from symruin.parsing.exact import about, positive, real, sign
from symruin.parsing.exponents import as_exponent
from symruin.parsing.text import shorten
from symruin.symbols import x


def _generalised_pareto(c: sp.Expr, scale: sp.Expr) -> Law:
    if c >= 0:
        return Lomax(1 / c, scale=scale / c) if c else Exponential(scale=scale)
    if c == -1:
        return Uniform(0, scale)
    return FromDensity([(1 + c * x / scale) ** as_exponent(-1 / c - 1) / scale, 0], x, breaks=[-scale / c])


# Each takes SciPy's shapes and scale, and gives the law of the amount less its least value.
_FAMILIES: dict[str, Callable[..., Law]] = {
    "expon": lambda scale: Exponential(scale=scale),
    "erlang": lambda a, scale: Erlang(a, scale=scale),
    "gamma": lambda a, scale: Gamma(a, scale=scale),
    "lomax": lambda c, scale: Lomax(c, scale=scale),
    "pareto": lambda b, scale: Lomax(b, scale=scale),
    "lognorm": lambda s, scale: Lognormal(meanlog=sp.log(scale), sdlog=s),
    "weibull_min": lambda c, scale: Weibull(c, scale=scale),
    "invgauss": lambda mu, scale: InverseGaussian(mean=mu * scale, shape=scale),
    "uniform": lambda scale: Uniform(0, scale),
    "fisk": lambda c, scale: Burr(1, power=c, scale=scale),
    "burr12": lambda c, d, scale: Burr(d, power=c, scale=scale),
    "invgamma": lambda a, scale: InverseGamma(a, scale=scale),
    "genpareto": _generalised_pareto,
}


def from_scipy(frozen: Any) -> Law:
    """Return the law of a frozen `scipy.stats` distribution, such as `stats.gamma(2.5, scale=3)`.

    Its parameters are read exactly. A `loc` above 0 adds a constant, and amounts below 0 are refused.
    """
    family = getattr(frozen, "dist", None)
    if not (type(family).__module__.startswith("scipy.stats") and hasattr(frozen, "kwds")):
        raise ModelError(
            "frozen must be one of SciPy's own distributions with its parameters, "
            f"such as scipy.stats.gamma(2, scale=3), not {shorten(frozen)}"
        )
    name = type(family).__name__.removesuffix("_gen")
    if name not in _FAMILIES:
        raise UnsupportedError(f"from_scipy reads {', '.join(_FAMILIES)}, not {name}: use FromDensity or Discrete")
    shapes = (getattr(family, "shapes", None) or "").replace(",", " ").split()
    given = {"loc": 0, "scale": 1} | dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    with about(f"scipy.stats.{name}"):
        loc, scale = real(given["loc"], "loc"), positive(given["scale"], "scale")
        values = [(real if name == "genpareto" else positive)(given[shape], shape) for shape in shapes]
        least = loc + scale if name == "pareto" else loc
        if sign(least) == -1:
            raise ModelError(f"amounts must be above 0, and these start at {float(least):.6g}: fit with floc=0")
        if name == "pareto" and loc == 0:
            return ParetoI(values[0], minimum=scale)
        law = _FAMILIES[name](*values, scale)
    if isinstance(law, Uniform):
        return Uniform(least, least + law.high)
    return law if least == 0 else Convolution([Constant(least), law])
