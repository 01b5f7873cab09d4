"""One record for each quantity. Everything that treats quantities differently reads it from here."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import partial
from typing import Any, Literal, NamedTuple

import sympy as sp

from symruin import limits, symbols
from symruin.algebra.lagrange import in_variable
from symruin.errors import ModelError
from symruin.parsing.exact import exact, nonnegative, sign, whole
from symruin.parsing.grid import Reader
from symruin.parsing.text import shorten, suggestion
from symruin.process import Process

# The exact arguments of one value, by name.
Cell = Mapping[str, sp.Expr]


@dataclass(frozen=True)
class Argument:
    """`read` checks a value and makes it exact. `default` is what it is when it is left out.

    One that `shapes` a formula is not a symbol in it. One without an `axis`, its words in a plot, is the same for
    a whole grid.
    """

    name: str
    words: str
    read: Reader
    axis: str = ""
    default: sp.Expr | None = None
    shapes: bool = False

    @property
    def is_endless(self) -> bool:
        """Whether it may be infinite."""
        return self.read is _endless


def _discount(value: Any, name: str) -> sp.Expr:
    delta = exact(value, name)
    if sign(sp.re(delta)) == -1:
        raise ModelError(f"{name} must be 0 or above (its real part, if it is complex), not {shorten(delta)}")
    return delta


def _order(value: Any, name: str) -> sp.Expr:
    return sp.Integer(whole(value, name, 0, limits.MAX_MOMENT))


def _penalty(value: Any, name: str) -> sp.Expr:
    return in_variable(in_variable(value, name, symbols.x), name, symbols.y)


_endless = partial(nonnegative, infinite=True)
U = Argument("u", "the initial surplus", nonnegative, "initial surplus $u$")
T = Argument("t", "the time; for a probability, inf is the default", nonnegative, "time $t$")
HORIZON = replace(T, read=_endless, default=sp.oo)
Y = Argument("y", "the deficit at ruin", nonnegative, "deficit $y$")
DELTA = Argument("delta", "the force of interest in a transform", _discount, r"force of interest $\delta$")
K = Argument("k", "the order of a moment", _order, "order $k$", shapes=True)
S = Argument("s", "the variable of a transform in u", exact, "$s$")
PENALTY = Argument("penalty", "one expression in x, the surplus before ruin, and y, the deficit", _penalty, shapes=True)
ETA = Argument("eta", "the function of rho that root-expansion expands", exact, shapes=True)
F = Argument("f", "the function of x that time-domain turns into one of t", exact, shapes=True)


class Shape(Enum):
    """What one cell gives. The value is the word for one part of it."""

    VALUE, SUMMARY, ROOTS, COMPONENTS, EQUATION = "value", "statistic", "root", "component", "equation"


class Case(NamedTuple):
    """A value that needs no computation. With `by_drift` it is only as exact as the sign of the loading."""

    holds: Callable[[Process, Cell], bool]
    value: float
    by_drift: bool = True


@dataclass(frozen=True, eq=False)
class Quantity:
    """What can be asked of a model. It is a method of `model.symbolic`, and with `numbers` of the model too.

    `letter` names it in a formula, and `words` on an axis. A `density` is one in t, or else in y; any other quantity
    in t is cumulative. `penalty` says how ruin is weighted by its deficit. `complement` is the quantity that it
    and 1 differ by, and `marginal` the one that it is at y = inf. `conditional` says that it has a form given ruin,
    and `approximated` that `model.approximation` is compared with it.
    `options` gives what a derivation takes for a cell, and `title` turns the same into the letter.
    """

    name: str
    arguments: tuple[Argument, ...]
    letter: str = ""
    words: str = ""
    shape: Shape = Shape.VALUE
    density: bool = False
    penalty: Literal["one", "up to y", "at y", "given"] = "one"
    complement: "Quantity | None" = None
    marginal: "Quantity | None" = None
    conditional: bool = False
    approximated: bool = False
    numbers: bool = True
    exact: tuple[Case, ...] = ()
    options: Callable[[Cell], tuple[Any, ...]] = lambda cell: ()
    title: Callable[..., str] | None = None

    def __str__(self) -> str:
        return self.name

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(argument.name for argument in self.arguments)

    @property
    def readers(self) -> dict[str, Reader]:
        """The check of each argument that varies over a grid."""
        return {argument.name: argument.read for argument in self.arguments if argument.axis}

    @property
    def defaults(self) -> dict[str, sp.Expr]:
        return {argument.name: argument.default for argument in self.arguments if argument.default is not None}

    @property
    def has_horizons(self) -> bool:
        """Whether its t may be finite or infinite."""
        return any(argument.name == "t" and argument.is_endless for argument in self.arguments)

    def check_conditional(self, word: str = "conditional") -> None:
        """Refuse the form given ruin where there is none."""
        if not self.conditional:
            having = " and ".join(name for name, quantity in QUANTITIES.items() if quantity.conditional)
            raise ModelError(f"{word} is for {having}, not for {self}")


def _at_once(process: Process, cell: Cell) -> bool:
    return bool(cell["t"] == 0)


def _ever(process: Process, cell: Cell) -> bool:
    return cell["t"] == sp.oo and process.certain_ruin


_ENDLESS_TIME = Case(lambda process, cell: process.drift == 0, math.inf)

RUIN_PROBABILITY = Quantity(
    "ruin_probability",
    (U, HORIZON),
    "psi",
    "probability of ruin",
    approximated=True,
    exact=(Case(_at_once, 0, False), Case(_ever, 1)),
)
SURVIVAL_PROBABILITY = Quantity(
    "survival_probability",
    (U, HORIZON),
    "sigma",
    "probability of survival",
    complement=RUIN_PROBABILITY,
    exact=(Case(_at_once, 1, False), Case(_ever, 0)),
)
RUIN_TIME_DENSITY = Quantity(
    "ruin_time_density", (U, T), "w", "density of the time of ruin", density=True, conditional=True
)
RUIN_TIME_TRANSFORM = Quantity(
    "ruin_time_transform",
    (U, DELTA),
    "phi",
    "transform of the time of ruin",
    exact=(Case(lambda process, cell: cell["delta"] == 0 and process.certain_ruin, 1),),
)
RUIN_TIME_MOMENT = Quantity(
    "ruin_time_moment",
    (U, K),
    "m",
    "moment of the time of ruin",
    conditional=True,
    exact=(Case(lambda process, cell: cell["k"] == 0 and process.certain_ruin, 1), _ENDLESS_TIME),
    options=lambda cell: (int(cell["k"]), False),
    title=lambda k, given_ruin: f"{'M' if given_ruin else 'm'}_{k if sp.S(k).is_Atom else 'k'}",
)
RUIN_TIME_SUMMARY = Quantity("ruin_time_summary", (U,), shape=Shape.SUMMARY, exact=(_ENDLESS_TIME,), title=str)
ADJUSTMENT_COEFFICIENT = Quantity("adjustment_coefficient", (), "R")
LUNDBERG_ROOTS = Quantity("lundberg_roots", (replace(DELTA, default=sp.S.Zero),), shape=Shape.ROOTS)
DEFICIT_CDF = Quantity(
    "deficit_cdf",
    (U, replace(Y, read=_endless), HORIZON),
    "W",
    "probability of ruin with a deficit up to $y$",
    penalty="up to y",
    marginal=RUIN_PROBABILITY,
    exact=(Case(lambda process, cell: 0 in (cell["t"], cell["y"]), 0, False),),
)
DEFICIT_DENSITY = Quantity(
    "deficit_density", (U, Y), "w", "density of the deficit", density=True, penalty="at y", title=lambda: "g"
)
JOINT_DENSITY = Quantity(
    "joint_density", (U, Y, T), "w", "joint density of time and deficit", density=True, penalty="at y"
)
GERBER_SHIU = Quantity(
    "gerber_shiu",
    (U, DELTA, PENALTY),
    "phi",
    "expected discounted penalty",
    penalty="given",
    options=lambda cell: (cell["penalty"], cell["delta"] == 0),
    title=lambda *options: "phi_w",
)
LUNDBERG_EQUATION = Quantity("lundberg_equation", (S, DELTA), shape=Shape.EQUATION, numbers=False)
INTEGRO_DIFFERENTIAL_EQUATION = Quantity(
    "integro_differential_equation", (U, DELTA), shape=Shape.EQUATION, numbers=False
)
RENEWAL_EQUATION = Quantity(
    "renewal_equation", (U, DELTA, replace(PENALTY, default=sp.S.One)), shape=Shape.EQUATION, numbers=False
)
DOUBLE_TRANSFORM = Quantity("double_transform", (S, DELTA), "Phi", numbers=False)
ROOT_EXPANSION = Quantity("root_expansion", (ETA, DELTA), numbers=False)
TIME_DOMAIN = Quantity("time_domain", (F, T), "v", numbers=False)
DEFICIT_COMPONENTS = Quantity(
    "deficit_components",
    (U, replace(T, read=_endless)),
    "h",
    shape=Shape.COMPONENTS,
    numbers=False,
    title=lambda place, cumulative: f"{'H' if cumulative else 'h'}_{place + 1}",
)

QUANTITIES = {each.name: each for each in list(globals().values()) if isinstance(each, Quantity)}

# These have calls of their own, and are not offered by name.
APPROXIMATION = Quantity("approximation", (U, HORIZON))
SIMULATION = Quantity("simulate", (U, T))
INVERSE_ROOT_SERIES = Quantity("inverse_root_series", (), numbers=False)


def quantity_named(name: Any, symbolic: bool) -> Quantity:
    """Return a quantity by its name, which may be spelt with hyphens."""
    spelt = name.replace("-", "_").lower() if isinstance(name, str) else ""
    if spelt not in QUANTITIES:
        known = [name for name, quantity in QUANTITIES.items() if symbolic or quantity.numbers]
        raise ModelError(f"unknown quantity {shorten(name)}: {suggestion(name, known)}")
    if not (symbolic or QUANTITIES[spelt].numbers):
        raise ModelError(f"quantity {spelt} is a formula, not a number: use model.symbolic, or `symruin formula`")
    return QUANTITIES[spelt]
