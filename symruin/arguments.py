"""The arguments and choices that quantities take, and how each is checked."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from symruin import limits, symbols
from symruin.algebra.lagrange import in_variable
from symruin.errors import ModelError
from symruin.laws import LAWS, Law
from symruin.parsing.exact import exact, exact_formula, nonnegative, sign, whole
from symruin.parsing.grid import Reader
from symruin.parsing.text import shorten


@dataclass(frozen=True)
class Argument:
    """`read` checks a value and makes it exact. `default` is what it is when it is left out.

    One that `shapes` a formula is not a symbol in it. One without an `axis`, its words in a plot, is the same for
    a whole grid. `letter` is its symbol, where that is not its name.
    """

    name: str
    words: str
    read: Reader
    axis: str = ""
    default: sp.Expr | None = None
    shapes: bool = False
    letter: str = ""

    @property
    def symbol(self) -> sp.Symbol:
        """What stands for it in a formula."""
        if self.read is _count:
            return sp.Symbol(self.name, integer=True, positive=True)
        return sp.Symbol(self.letter, nonnegative=True) if self.letter else symbols.named(self.name)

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


def _one_of(*words: str) -> Reader:
    def read(value: Any, name: str) -> sp.Expr:
        found = [word for word in words if isinstance(value, str | sp.Symbol) and str(value).lower() == word.lower()]
        if not found:
            raise ModelError(f"{name} must be {' or '.join(map(repr, words))}, not {shorten(value)}")
        return sp.Symbol(found[0])

    return read


def _whole(least: int) -> Reader:
    return lambda value, name: sp.Integer(whole(value, name, least, limits.MAX_SYMBOLIC_MOMENT))


def _count(value: Any, name: str) -> sp.Expr:
    count = exact(value, name)
    return count if count.free_symbols else sp.Integer(whole(count, name, 1, limits.MAX_COUNT))


def check_loading(loading: sp.Expr) -> None:
    """Refuse a loading that would make a premium negative."""
    if sign(loading + 1) == -1:
        raise ModelError(f"loading must be -1 or above, not {shorten(loading)}: 0.1 is a loading of 10%")


def is_law(value: Any) -> bool:
    """Say whether an argument is a law, or the text of one."""
    named = isinstance(value, str) and value.partition("(")[0].strip().lower() in map(str.lower, LAWS)
    return isinstance(value, Law) or (named and "=" in value)


_endless = partial(nonnegative, infinite=True)
U = Argument("u", "the initial surplus", nonnegative, "initial surplus $u$")
T = Argument("t", "the time; for a probability, inf is the default", nonnegative, "time $t$")
HORIZON = replace(T, read=_endless, default=sp.oo)
Y = Argument("y", "the deficit at ruin", nonnegative, "deficit $y$")
ENDLESS_T, ENDLESS_Y = replace(T, read=_endless), replace(Y, read=_endless)
DELTA = Argument("delta", "the force of interest in a transform", _discount, r"force of interest $\delta$")
K = Argument("k", "the order of a moment", _order, "order $k$", shapes=True)
N = Argument("n", "the number of a claim, from 1", _count, "claim $n$")
S = Argument("s", "the variable of a transform in u", exact, "$s$")
PENALTY = Argument("penalty", "one expression in x, the surplus before ruin, and y, the deficit", _penalty, shapes=True)
ETA = Argument("eta", "the function of rho that root-expansion expands", exact_formula, shapes=True)
RATE = replace(DELTA, read=nonnegative)
LEVEL = Argument("level", "the surplus that is to be reached", nonnegative, "level $b$", letter="b")
BARRIER = Argument("barrier", "the surplus above which all is paid out", nonnegative, "barrier $b$", letter="b")
DELAY = Argument("delay", "the time allowed below 0, or an exponential law", nonnegative, "delay $r$", letter="r")
DELAY_RATE = Argument("rate", "the rate of an exponential delay", nonnegative, "rate $q$", letter="q")
CAUSE = Argument("cause", "claim or oscillation: that part of ruin alone", _one_of("claim", "oscillation"))
KIND = Argument("kind", "the scale function W or Z", _one_of("W", "Z"), default=sp.Symbol("W"))
DERIVATIVE = Argument("derivative", "the order of a derivative in u", _whole(0), default=sp.S.Zero)
MOMENT = Argument("moment", "the order of a moment of the dividends", _whole(1), default=sp.S.One)
F = Argument("f", "the function of x that time-domain turns into one of t", exact_formula, shapes=True)
