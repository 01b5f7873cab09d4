"""What the reader of formulas is told, and what it returns."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import sympy as sp

from symruin.parsing.macros import Macros


@dataclass(frozen=True)
class Context:
    r"""What is known about the names in a text. The text's own definitions come first.

    A name is found under any of its spellings: `\lambda_1` finds `lam1`, `\hat f` finds `f_hat`, and `R'` finds `dR`.
    """

    # Names, or the symbols to use for them. A parameter before a bracket is a factor, and `e` among them is a symbol.
    parameters: Collection[str | sp.Symbol] = ()
    # The number of arguments of each. A call is read as `Function(name)(...)`.
    functions: Mapping[str, int] = field(default_factory=dict)
    # Names whose subscripts are arguments: `R_i` and `R_1` are `Function("R")(i)` and `Function("R")(1)`.
    families: Collection[str] = ()
    # Calls such as G(tau, k), the left sides of definitions. Each is a function, whose integer arguments may be
    # written as subscripts: `G_n(t)` is G(t, n).
    signatures: Collection[sp.Expr] = ()
    e_is_symbol: bool = False
    # From `macros.take_macros`.
    macros: Macros = field(default_factory=dict)


class Roots(NamedTuple):
    """Roots that a text names. The fields are those of a RootFamily, in order: `RootFamily(*roots)`."""

    name: Any
    polynomial: sp.Expr
    variable: sp.Symbol
    side: Literal["left", "right"]
    number: int
    start: sp.Expr | None = None


@dataclass(frozen=True)
class Reading:
    r"""All that a text says: `label = links[0] = links[1], conditions, where definitions`."""

    # At least one. The label is not among them.
    links: tuple[sp.Expr, ...]
    # A left side that only names the rest: a symbol or an undefined function, such as R, psi(u) or psi(0). One such as
    # `\Pr(T < \infty)` is a symbol with that text for its name.
    label: sp.Expr | None = None
    # `Eq(name, ...)`, `Eq(f(k), ...)` or Roots, each after those that it uses. A further equation with a name on its
    # left is here even if nothing uses it.
    definitions: tuple[sp.Equality | Roots, ...] = ()
    # Side conditions such as u >= 0, as written: one that the symbol's assumptions imply is not reduced to True.
    conditions: tuple[sp.Basic, ...] = ()
    # Symbols said to be whole numbers, as in n = 0, 1, 2, ... Their bounds are among the conditions.
    integers: tuple[sp.Symbol, ...] = ()
    # With `decimals=True`: the positive symbol that stands for each decimal, and its text, such as "0.8500".
    decimals: Mapping[sp.Symbol, str] = field(default_factory=dict)
    # Whether a link is joined by \approx.
    approximate: bool = False
    # "python", "plain" (pasted from a page), "latex", "mathematica" or "maple".
    syntax: str = "python"
