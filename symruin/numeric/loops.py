"""Print the body of a sum, an integral or a definition so that it is quick to run many times."""

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symruin.numeric.printer import Printer, Scope
from symruin.symbols import LOOPS


class LoopPrinter(Printer):
    """A part that is free of the innermost variable is kept between its values, and a sum of products rounds once.

    `kept` maps the source of each such part to the name under which the program must define it. `indices` holds the
    integer arguments of the definition that is being printed, which all change from call to call.
    """

    def __init__(self, *settings: Any) -> None:
        super().__init__(*settings)
        self.kept: dict[str, str] = {}
        self.indices: tuple[sp.Symbol, ...] = ()
        self._in_part = False

    def _variable(self, scope: Scope) -> sp.Symbol | None:
        """Return the symbol that was bound last, which changes most often."""
        last = next(reversed(scope), None)
        return last if last is not None and scope[last][0] in self.bound and not self._in_part else None

    def _stays(self, expr: sp.Basic, scope: Scope) -> bool:
        # The floor of a series may depend on a variable that the series itself does not show.
        variable = self._variable(scope)
        moving = self.indices if variable in self.indices else (variable,)
        return variable is not None and not expr.has(*moving, *LOOPS)

    def _repeats(self, factor: sp.Expr, scope: Scope) -> bool:
        """Say whether a factor depends on the index of an inner loop alone, and so is the same in every round."""
        index = self._variable(scope)
        if index is None or not index.is_integer or sum(word in self.bound for word, _ in scope.values()) < 2:
            return False
        is_plain = not factor.has(AppliedUndef, *LOOPS) and not self.is_exact(factor, scope)
        return is_plain and self.is_exact(index, scope) and self._arguments(factor, scope) == [scope[index][0]]

    def _keep(self, expr: sp.Basic, scope: Scope, printed: Any) -> str:
        return self._named("kept", self._plainly(expr, scope, printed), self._arguments(expr, scope))

    def _plainly(self, expr: sp.Basic, scope: Scope, printed: Any) -> str:
        self._in_part = True
        source = printed(expr, scope)
        self._in_part = False
        return str(source)

    def _arguments(self, expr: sp.Basic, scope: Scope) -> list[str]:
        return [word for symbol, (word, _) in scope.items() if word in self.bound and expr.has(symbol)]

    def _named(self, kind: str, source: str, words: list[str], *index: str) -> str:
        head = f"lambda {', '.join([*words, *index])}".strip()
        name = self.kept.setdefault(f"m.{kind}({head}: {source})", self.names(f"part_{len(self.kept) + 1}", "kept"))
        return f"{name}({', '.join(words)})"

    def _print_Sum(self, expr: sp.Sum, scope: Scope) -> str:
        """Print a sum of f(l) g(k - l) as a convolution of two sequences, which serve every k."""
        (index, low, high), outer = expr.limits[-1], self._variable(scope)
        is_simple = len(expr.limits) == 1 and not expr.function.has(*LOOPS)
        if outer not in (None, index) and outer.is_integer and is_simple and (slope := high.coeff(outer)).is_Integer:
            first, second = expr.function.as_independent(outer, as_Add=False)
            rest = sp.Dummy("i", integer=True)  # it need not have the sign that the index has
            second = second.xreplace({index: slope * outer - rest})
            if slope and second != 1 and not second.has(outer) and self.is_exact(outer, scope):
                ends = (self._limit(end, scope) for end in (low, high, slope * outer))
                rows = self._row(first, index, scope), self._row(second, rest, scope)
                return f"m.convolution({', '.join([*rows, *ends])})"
        return self._print_ExprWithIntLimits(expr, scope)

    def _row(self, expr: sp.Expr, index: sp.Symbol, scope: Scope) -> str:
        word, within = self.bind(index, scope, True)
        others = [other for other in self._arguments(expr, within) if other != word]
        return self._named("rows", self._plainly(expr, within, self.rounded), others, word)

    def exact(self, expr: sp.Basic, scope: Scope) -> str:
        # Arithmetic on integers costs less than looking it up.
        if expr.is_Atom or not self._stays(expr, scope) or all(part.is_integer for part in expr.atoms()):
            return super().exact(expr, scope)
        return self._keep(expr, scope, super().exact)

    def rounded(self, expr: sp.Basic, scope: Scope) -> str:
        is_stored = isinstance(expr, AppliedUndef) or (expr.is_Symbol and not self.is_exact(expr, scope))
        if is_stored or expr.is_Integer or not self._stays(expr, scope):
            return super().rounded(expr, scope)
        return self._keep(expr, scope, super().rounded)

    def _print_Mul(self, expr: sp.Mul, scope: Scope) -> str:
        listed, others = sp.sift(expr.args, lambda factor: self._repeats(factor, scope), binary=True)
        if any(factor.is_Pow or isinstance(factor, sp.exp) for factor in listed):
            index = self._variable(scope)
            member = f"{self._row(sp.Mul(*listed, evaluate=False), index, scope)}.member({scope[index][0]})"
            return f"{member}*{self.rounded(sp.Mul(*others, evaluate=False), scope)}" if others else member
        staying, moving = sp.sift(expr.args, lambda factor: self._stays(factor, scope), binary=True)
        if not moving or len(staying) < 2:
            return super()._print_Mul(expr, scope)
        return "*".join(self.rounded(sp.Mul(*factors, evaluate=False), scope) for factors in (staying, moving))

    def _print_Add(self, expr: sp.Add, scope: Scope) -> str:
        exact, others = self._split(expr, scope)
        if self._variable(scope) is None or not any(self._factors(term, scope) for term in others):
            return super()._print_Add(expr, scope)
        terms = [exact, *others] if exact != 0 else others
        return f"m.dot({', '.join(self.summand(term, scope) for term in terms)})"

    def summand(self, expr: sp.Expr, scope: Scope) -> str:
        factors = self._factors(expr, scope)
        return f"({self._list(factors, scope)})" if factors else self.rounded(expr, scope)

    def _factors(self, expr: sp.Expr, scope: Scope) -> tuple[sp.Expr, sp.Expr] | None:
        """Return a product as two factors, of which the second is a value of a definition."""
        calls = [factor for factor in expr.args if isinstance(factor, AppliedUndef)] if expr.is_Mul else []
        if not calls or expr in self.known or self._stays(expr, scope):
            return None
        call = min(calls, key=lambda each: self._stays(each, scope))
        rest = list(expr.args)
        rest.remove(call)
        return sp.Mul(*rest, evaluate=False), call
