"""Print one expression as text: on a line, or drawn in two dimensions."""

import re
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.pretty.pretty import PrettyPrinter
from sympy.printing.pretty.stringpict import prettyForm, stringPict
from sympy.printing.str import StrPrinter

from symruin.formula.layout import InLine, Layout, layout_of, signed_terms
from symruin.formula.letters import greek
from symruin.formula.notation import Bracket, Notation, Radicals, primes

BESSEL = {sp.besseli: "I", sp.besselj: "J", sp.besselk: "K", sp.bessely: "Y"}
_GAMMAS = {sp.lowergamma: "gamma", sp.uppergamma: "Gamma", sp.gamma: "Gamma"}


def skipped_index(product: sp.Product) -> tuple[sp.Expr, sp.Expr] | None:
    """Return (factor, i) if the product runs over j != i, which SymPy can only write with a Piecewise."""
    term, index = product.function, product.variables[0]
    if isinstance(term, sp.Piecewise) and len(product.limits) == 1 and len(term.args) == 2:
        (first, test), (factor, otherwise) = term.args
        neutral = 1 if isinstance(product, sp.Product) else 0
        if first == neutral and otherwise == sp.true and isinstance(test, sp.Equality) and index in test.args:
            return factor, test.lhs + test.rhs - index
    return None


def is_quotient(power: sp.Pow) -> bool:
    """Say whether a power is set as a fraction."""
    return bool(layout_of(power).below or layout_of(power).negative)


def needs_brackets(factor: sp.Expr, last: bool) -> bool:
    """Say whether a factor is a sum, or would seem to reach over those that follow it."""
    return bool(factor.is_Add) or (not last and isinstance(factor, sp.Sum | sp.Product))


class Plain(StrPrinter):
    """Prints names as a program spells them, for messages."""

    def _as_ordered_terms(self, expr: sp.Add, order: Any = None) -> list[sp.Expr]:
        terms = list(expr.as_ordered_terms())
        first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        return [first, *(term for term in terms if term is not first)]

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return "λ" if symbol.name == "lam" else symbol.name if symbol.name.isprintable() else repr(symbol.name)

    def _print_Dummy(self, symbol: sp.Symbol) -> str:
        return self._print_Symbol(symbol)

    def _print_Relational(self, test: Any) -> str:
        return f"{self._print(test.lhs)} {'=' if test.rel_op == '==' else test.rel_op} {self._print(test.rhs)}"

    def _print_Bracket(self, bracket: Bracket) -> str:
        return f"[{self._print(bracket.args[0])}]"

    def _print_And(self, test: Any) -> str:
        word = " and " if isinstance(test, sp.And) else " or "
        parts = sp.ordered(test.args)
        return word.join(f"({self._print(a)})" if isinstance(a, sp.And | sp.Or) else self._print(a) for a in parts)

    _print_Or = _print_And

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        cases = [
            self._print(v) + (" otherwise" if test == sp.true else f" if {self._print(test)}") for v, test in expr.args
        ]
        return "{" + "; ".join(cases) + "}"

    def _print_Sum(self, expr: Any) -> str:
        spans = [f"{self._print(index)} = {self._print(low)}..{self._print(high)}" for index, low, high in expr.limits]
        term = expr.function
        if skipped := skipped_index(expr):
            term = skipped[0]
            spans.append(f"{self._print(expr.variables[0])} != {self._print(skipped[1])}")
        return f"{type(expr).__name__}({', '.join([self._print(term), *spans])})"

    _print_Product = _print_Sum


class Line(InLine, Plain):
    """Prints an expression on one line, in the notation and the order of a page."""

    def __init__(self, notation: Notation) -> None:
        super().__init__()
        self.notation = notation
        self.variable: sp.Symbol | None = None

    def name(self, name: str) -> str:
        """Return a name as it is shown."""
        stem, order = self.notation.derivatives.get(name, (name, 0))
        return greek(stem) + primes(order) if name.isprintable() else repr(name)

    def radicals(self, roots: Radicals) -> str:
        """Return the roots of a quadratic."""
        top = f"{self._print(roots.middle)} {roots.sign} {self._print(roots.radical)}"
        return top if roots.below == 1 else f"({top})/{self.parenthesize(roots.below, PRECEDENCE['Mul'])}"

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return self.name(symbol.name)

    def _print_Pi(self, _: sp.Expr) -> str:
        return "π"

    def _tight(self, expr: sp.Expr) -> str:
        bare = expr.is_Symbol or isinstance(expr, AppliedUndef) or (expr.is_Integer and expr >= 0)
        return str(self._print(expr)) if bare else f"({self._print(expr)})"

    def _print_Function(self, call: Any) -> str:
        name, arguments = call.func.__name__, call.args
        if isinstance(call, AppliedUndef):
            if name in self.notation.sequences and len(arguments) == 1:
                return f"{self.name(name)}_{self._tight(arguments[0])}"
            name = self.name(name)
        elif call.func in BESSEL and BESSEL[call.func] not in self.notation.defined:
            name, arguments = f"{BESSEL[call.func]}_{self._tight(arguments[0])}", arguments[1:]
        elif call.func in _GAMMAS and _GAMMAS[call.func] not in self.notation.defined:
            name = greek(_GAMMAS[call.func])
        return f"{name}({self.stringify(arguments, ', ')})"

    def _print_factorial(self, call: sp.factorial) -> str:
        return self._tight(call.args[0]) + "!"

    def _print_hyper(self, call: sp.hyper) -> str:
        rows = "; ".join(self.stringify(row, ", ") for row in (call.ap, call.bq, [call.argument]))
        return f"{len(call.ap)}F{len(call.bq)}({rows})"

    def _print_Integral(self, expr: sp.Integral) -> str:
        bounded = all(len(span) == 3 for span in expr.limits)
        return self._print_Sum(expr) if bounded else str(super()._print_Integral(expr))

    def _print_Pow(self, expr: sp.Pow, rational: bool = False) -> str:
        if is_quotient(expr):
            return self._print_Mul(expr)
        if expr.exp == sp.S.Half:
            return f"sqrt({self._print(expr.base)})"
        base = self._print(expr.base) if _is_call(expr.base) else self._tight(expr.base)
        return f"{base}**{self._tight(expr.exp)}"

    def _product(self, parts: Layout) -> str:
        def row(factors: Sequence[sp.Expr]) -> list[str]:
            return [f"({self._print(f)})" if f.is_Add else self._print(f) for f in factors]

        front = row(parts.above)
        if parts.below:
            below = "*".join(row(parts.below))
            quotient = f"{'*'.join(front) or 1}/{below if len(parts.below) == 1 else f'({below})'}"
            front = [f"({quotient})" if parts.after else quotient]
        return "*".join(front + row(parts.after)) or "1"


class Drawing(PrettyPrinter):
    """Draws what `Line` prints, with fractions, powers and limits above and below the line."""

    def __init__(self, line: Line) -> None:
        super().__init__({"use_unicode": True, "wrap_line": False})
        self.line = line

    def _print_Symbol(self, symbol: sp.Symbol, bold_name: bool = False) -> Any:
        return self._lettered(self.line.name(symbol.name))

    _print_Dummy = _print_Symbol

    def _lettered(self, name: str) -> Any:
        return prettyForm(_lowered(name))

    def _print_Function(self, call: Any, *args: Any, **options: Any) -> Any:
        if not isinstance(call, AppliedUndef):
            return super()._print_Function(call, *args, **options)
        if call.name in self.line.notation.sequences and len(call.args) == 1:
            return self._lettered(self.line.doprint(call))
        return _beside(self._lettered(self.line.name(call.name)), _bracketed(self._print_seq(call.args)))

    def _print_besseli(self, call: Any) -> Any:
        if BESSEL[call.func] in self.line.notation.defined:
            return self._print_Function(call)
        name = self.line.doprint(call.func(call.order, sp.Symbol("z"), evaluate=False)).removesuffix("(z)")
        return _beside(self._lettered(name), _bracketed(self._print(call.argument)))

    _print_besselj = _print_besselk = _print_bessely = _print_besseli

    def _print_exp(self, call: sp.exp) -> Any:
        return prettyForm("e") ** prettyForm(self._flat(call.args[0]))

    def _print_ExpBase(self, call: sp.exp) -> Any:
        return self._print_exp(call) if isinstance(call, sp.exp) else super()._print_ExpBase(call)

    def _flat(self, expr: sp.Expr) -> str:
        return typeset(self.line.doprint(expr))

    def _print_Sum(self, expr: Any) -> Any:
        skipped = skipped_index(expr)
        term = skipped[0] if skipped else expr.function
        picture = _bracketed(self._print(term)) if term.is_Add else self._print(term)
        for index, low, high in expr.limits:
            start = f"{self._flat(index)}={self._flat(low)}" + (f", ≠{self._flat(skipped[1])}" if skipped else "")
            sign = stringPict("∑" if isinstance(expr, sp.Sum) else "∏")
            sign = stringPict(*sign.above("∞" if high == sp.oo else self._flat(high)))
            picture = _beside(stringPict(*sign.below(start)), " ", picture)
        return picture

    _print_Product = _print_Sum

    def _print_Add(self, expr: sp.Add, order: Any = None) -> Any:
        first, *rest = signed_terms(expr)
        others = [part for term in rest for part in (" - " if term.negative else " + ", self._product(term))]
        return _beside(self._signed(first), *others, binding=prettyForm.ADD)

    def _print_Mul(self, expr: sp.Expr) -> Any:
        return self._signed(layout_of(expr))

    def _print_Pow(self, expr: sp.Pow) -> Any:
        if is_quotient(expr):
            return self._print_Mul(expr)
        if expr.exp == sp.S.Half:
            return self._print_nth_root(expr.base, sp.Integer(2))
        base = self._print(expr.base)
        bare = expr.base.is_Symbol or _is_call(expr.base) or (expr.base.is_Integer and expr.base > 0)
        return _beside(base if bare else _bracketed(base)) ** prettyForm(self._flat(expr.exp))

    def _signed(self, parts: Layout) -> Any:
        sign = ["- " if parts.below else "-"] if parts.negative else []
        return _beside(*sign, self._product(parts), binding=prettyForm.MUL)

    def _row(self, factors: Sequence[sp.Expr], front: Sequence[Any] = ()) -> Any:
        pictures = list(front)
        for k, factor in enumerate(factors, 1):
            picture = self._print(factor)
            pictures.append(_bracketed(picture) if needs_brackets(factor, k == len(factors)) else picture)
        gap = " " if any(picture.height() > 2 for picture in pictures) else "⋅"
        return _beside(*[part for picture in pictures for part in (gap, picture)][1:] or ["1"])

    def _product(self, parts: Layout) -> Any:
        if not parts.below:
            return self._row(parts.above + parts.after)
        top, bottom = (self._print(row[0]) if len(row) == 1 else self._row(row) for row in (parts.above, parts.below))
        return self._row(parts.after, [prettyForm(*stringPict.stack(top, stringPict.LINE, bottom))])


def typeset(line: str) -> str:
    """Return a line of text with the signs of a drawing."""
    return _lowered(line).replace("**", "^").replace("*", "⋅").replace("sqrt(", "√(")


def _lowered(text: str) -> str:
    table = str.maketrans("0123456789ijklmn", "₀₁₂₃₄₅₆₇₈₉ᵢⱼₖₗₘₙ")
    return re.sub(r"(?<=[\w'])_(\d+|[i-n])\b", lambda index: index[1].translate(table), text)


def _is_call(expr: sp.Expr) -> bool:
    return bool(expr.is_Function) and not isinstance(expr, sp.factorial | sp.exp)


def _beside(*pictures: Any, binding: int = prettyForm.ATOM) -> Any:
    return prettyForm(*stringPict.next(*pictures), binding=binding)


def _bracketed(picture: Any) -> Any:
    return prettyForm(*picture.parens())
