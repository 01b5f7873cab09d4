"""A law with no particular form, for general formulas."""

import re
from collections import Counter
from typing import Any

import sympy as sp

from symruin.errors import ModelError
from symruin.laws.base import Law
from symruin.parsing.text import shorten


class AbstractLaw(Law):
    """Any density, as undefined functions. It gives formulas but no numbers.

    For the name "f" the density is f(x), its transform f_hat(s), its n-fold convolution f_star(n, x), and its
    moments the symbols f_1, f_2, ...

    >>> law = AbstractLaw("f")
    >>> law.pdf("x"), law.laplace("s"), law.mean
    (f(x), f_hat(s), f_1)
    """

    is_rational = False
    is_abstract = _always_valid = True

    def __init__(self, name: Any) -> None:
        self.name = name.name if isinstance(name, sp.Symbol) else name
        if not isinstance(self.name, str) or not re.fullmatch(r"[^\W\d_][^\W_]{0,30}", self.name):
            raise ModelError(f"name must be a short word of letters and digits, such as 'f', not {shorten(name)}")
        self.freeze(self.name)

    def transform(self, s: sp.Symbol) -> sp.Expr:
        return sp.Function(f"{self.name}_hat")(s)

    def density(self, x: sp.Symbol) -> sp.Expr:
        return sp.Function(self.name)(x)

    def tail(self, x: sp.Symbol) -> sp.Expr:
        v = sp.Dummy("v", nonnegative=True)
        return sp.Integral(self.density(v), (v, x, sp.oo))

    def stop_loss(self, x: sp.Symbol) -> sp.Expr:
        v = sp.Dummy("v", nonnegative=True)
        return sp.Integral((v - x) * self.density(v), (v, x, sp.oo))

    def _moment(self, k: int) -> sp.Expr:
        return sp.Symbol(f"{self.name}_{k}", positive=True) if k else sp.S.One

    def sum_density(self, n: sp.Expr, x: sp.Expr) -> sp.Expr:
        return sp.Function(f"{self.name}_star")(n, x)

    def _poles(self) -> Counter[Any]:
        return Counter()
