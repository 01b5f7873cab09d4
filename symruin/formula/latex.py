"""Show a formula as LaTeX that needs only amsmath."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symruin.algebra.roots import RootFamily
from symruin.formula.display import members, statement
from symruin.formula.latex_text import escaped, name_in_latex, width_of
from symruin.formula.layout import InLine, Layout, layout_of, signed_terms
from symruin.formula.notation import (
    Bracket,
    Notation,
    Radicals,
    in_radicals,
    printed,
    readable,
    root_words,
    step_words,
    whole_polynomial,
)
from symruin.formula.printers import BESSEL, is_quotient, needs_brackets, skipped_index
from symruin.formula.record import Record
from symruin.symbols import LOOPS

# Roughly the number of glyphs across a printed page.
_LINE = 56
_LONGEST_EXPONENT = 30
_TEXT_LINE = 68
_TIMES = r"\times "  # shown only where a product breaks across lines


class _Latex(InLine, LatexPrinter):
    """Prints the integer arguments of defined functions as subscripts, and `d2R` beside `R` as its derivative."""

    def __init__(self, record: Record) -> None:
        super().__init__()
        self.notation = Notation(record)
        self.variable: sp.Symbol | None = None
        self.small = False  # in an exponent, an index or a limit, where a fraction takes a slash

    def _name(self, name: str) -> str:
        if name in self.notation.derivatives:
            stem, order = self.notation.derivatives[name]
            return f"{{{self._name(stem)}{chr(39) * order if order < 4 else f'^{{({order})}}'}}}"
        if name.endswith("_hat") and name != "_hat":
            return rf"\hat{{{self._name(name[:-4])}}}"
        return name_in_latex(name)

    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        return self._name(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Function(self, call: Any, exp: str | None = None) -> str:
        if not isinstance(call, AppliedUndef):
            return str(super()._print_Function(call, exp))
        text = self._name(call.name)
        if call.name.endswith("_star") and call.name != "_star" and len(call.args) == 2:  # a convolution power
            count, at = self.parenthesize(call.args[0], 45), self._print(call.args[1])
            text = rf"{{{self._name(call.name[:-5])}}}^{{{count}*}}{_round(at)}"
            return text if exp is None else rf"\left({text}\right)^{{{exp}}}"
        if re.fullmatch(r"[A-Za-z]{2,}", text):
            text = rf"\operatorname{{{text}}}"
        defined = call.name in self.notation.indexed
        indices, others = list[sp.Expr](), list[sp.Expr]()
        for k, argument in enumerate(call.args):
            is_index = defined and argument.is_integer and (call.name, k) not in self.notation.points
            (indices if is_index else others).append(argument)
        if indices and (own := re.fullmatch(r"([^_]+)_\{(\w+)\}", text)):
            text = f"{own[1]}_{{{','.join([own[2], *map(self._small, indices)])}}}"
        elif indices:
            text = text[1:-1] if text.endswith("'}") and "_" not in text else f"{{{text}}}" if "_" in text else text
            text += f"_{{{','.join(map(self._small, indices))}}}"
        if exp is not None and not others and "'" not in text and "^" not in text:
            return f"{text}^{{{exp}}}"
        return self._call(text, others, exp)

    def _call(self, name: str, arguments: Sequence[sp.Expr], exp: str | None) -> str:
        text = name + (_round(", ".join(map(self._print, arguments))) if arguments else "")
        return text if exp is None else f"{{{text}}}^{{{exp}}}"

    def _small(self, expr: sp.Basic) -> str:
        before, self.small = self.small, True
        text = str(self._print(expr))
        self.small = before
        return text

    def _print_besseli(self, call: Any, exp: str | None = None) -> str:
        return self._call(f"{BESSEL[call.func]}_{{{self._small(call.order)}}}", [call.argument], exp)

    _print_besselj = _print_besselk = _print_bessely = _print_besseli

    def _print_lowergamma(self, call: Any, exp: str | None = None) -> str:
        return self._call(r"\gamma" if isinstance(call, sp.lowergamma) else r"\Gamma", call.args, exp)

    _print_uppergamma = _print_gamma = _print_lowergamma

    def _print_hyper(self, call: sp.hyper, exp: str | None = None) -> str:
        rows = "; ".join(", ".join(map(self._print, row)) or "-" for row in (call.ap, call.bq, [call.argument]))
        return self._call(f"{{}}_{{{len(call.ap)}}}F_{{{len(call.bq)}}}{_round(rows)}", [], exp)

    def _print_binomial(self, call: sp.binomial, exp: str | None = None) -> str:
        return self._call(rf"\binom{{{self._small(call.args[0])}}}{{{self._small(call.args[1])}}}", [], exp)

    def _print_factorial(self, call: sp.factorial, exp: str | None = None) -> str:
        text = self._tight(call.args[0]) + "!"
        return text if exp is None else f"{_round(text)}^{{{exp}}}"

    def _print_sin(self, call: Any, exp: str | None = None) -> str:
        power = "" if exp is None else f"^{{{exp}}}"
        return rf"\{call.func.__name__}{power} {self._tight(call.args[0])}"

    _print_cos = _print_sinh = _print_cosh = _print_log = _print_sin

    def _print_ExpBase(self, call: Any, exp: str | None = None) -> str:
        exponent = self._small(call.args[0])
        long = width_of(exponent) > _LONGEST_EXPONENT or call.args[0].has(sp.exp, sp.Sum, sp.Integral)
        text = r"\exp" + _round(self._print(call.args[0])) if long else f"e^{{{exponent}}}"
        return text if exp is None else f"{_round(text)}^{{{exp}}}"

    def _tight(self, expr: sp.Expr) -> str:
        text = str(self._print(expr))
        return text if expr.is_Symbol or expr.is_NumberSymbol or (expr.is_Integer and expr >= 0) else _round(text)

    def _print_Rational(self, number: sp.Rational) -> str:
        return f"{number.p}/{number.q}" if self.small and number.q != 1 else str(super()._print_Rational(number))

    def _print_Pow(self, expr: sp.Pow) -> str:
        if is_quotient(expr):
            return self._print_Mul(expr)
        if expr.exp == sp.S.Half:
            return rf"\sqrt{{{self._print(expr.base)}}}"
        power = self._small(expr.exp)
        if expr.base.is_Function and not isinstance(expr.base, sp.Piecewise):
            return str(self._print(expr.base, exp=power))
        base = self._tight(expr.base)
        return f"{{{base}}}^{{{power}}}" if expr.base.is_Symbol and "^" in base else f"{base}^{{{power}}}"

    def _row(self, factors: Sequence[sp.Expr]) -> str:
        text = ""
        for k, factor in enumerate(factors, 1):
            part = str(self._print(factor))
            part = _round(part) if needs_brackets(factor, k == len(factors)) else part
            gap = r" \cdot " if part[0].isdigit() else r"\, " if text.endswith("!") or part.startswith("{}") else " "
            text += gap + part if text else part
        return text

    def _coefficient(self, parts: Layout) -> str:
        if not parts.below:
            return self._row(parts.above)
        if self.small:
            below = self._row(parts.below)
            text = f"{self._row(parts.above) or 1}/{below if len(parts.below) == 1 else _round(below)}"
            return _round(text) if parts.after else text
        top, bottom = (self._print(row[0]) if len(row) == 1 else self._row(row) for row in (parts.above, parts.below))
        return rf"\frac{{{top or 1}}}{{{bottom}}}"

    def _product(self, parts: Layout) -> str:
        if not parts.below:
            return self._row(parts.above + parts.after) or "1"
        return f"{self._coefficient(parts)} {self._row(parts.after)}".strip()

    def _print_And(self, test: Any) -> str:
        word = r" \text{ and } " if isinstance(test, sp.And) else r" \text{ or } "
        parts = sp.ordered(test.args)
        return word.join(_round(self._print(a)) if isinstance(a, sp.And | sp.Or) else self._print(a) for a in parts)

    _print_Or = _print_And

    def _print_Bracket(self, bracket: Bracket, exp: str | None = None) -> str:
        return rf"\left[{self._print(bracket.args[0])}\right]" + ("" if exp is None else f"^{{{exp}}}")

    def _signs(self, expr: Any) -> tuple[str, sp.Expr, str]:
        """Return what stands before the term of a sum, a product or an integral, the term, and what follows it."""
        spans = [[self._small(part) for part in span] for span in expr.limits]
        if isinstance(expr, sp.Integral):
            signs = (rf"\int_{{{s[1]}}}^{{{s[2]}}} " if len(s) == 3 else r"\int " for s in reversed(spans))
            return "".join(signs), expr.function, "".join(rf"\, d{span[0]}" for span in spans)
        sign, skipped = r"\sum" if isinstance(expr, sp.Sum) else r"\prod", skipped_index(expr)
        if skipped:
            index, low, high = spans[0]
            start = rf"\substack{{{index}={low} \\ {index} \neq {self._small(skipped[1])}}}"
            return f"{sign}_{{{start}}}^{{{high}}} ", skipped[0], ""
        return "".join(f"{sign}_{{{i}={low}}}^{{{high}}} " for i, low, high in reversed(spans)), expr.function, ""

    def _print_Sum(self, expr: Any) -> str:
        before, term, after = self._signs(expr)
        text = str(self._print(term))
        return before + (_round(text) if term.is_Add or text.startswith("-") else text) + after

    _print_Product = _print_Integral = _print_Sum

    def pieces(self, expr: sp.Basic) -> list[str]:
        """Return the expression cut at the places where a line may break."""
        whole = str(self._print(expr))
        if width_of(whole) <= _LINE:
            return [whole]
        if expr.is_Add or expr.is_Mul:
            result: list[str] = []
            for term in signed_terms(expr, self.variable) if expr.is_Add else [layout_of(expr)]:
                result += _between("- " if term.negative else "+ " if result else "", self._product_pieces(term))
            return result
        if isinstance(expr, LOOPS):
            before, term, after = self._signs(expr)
            enclosed = term.is_Add or layout_of(term).negative
            return _between(before, self.bracketed(term) if enclosed else self.pieces(term), after)
        if isinstance(expr, sp.exp):
            return _between(r"\exp", self.bracketed(expr.args[0]))
        if expr.is_Pow and expr.exp.is_Rational and (expr.base.is_Add or expr.base.is_Mul):
            return _between("", self.bracketed(expr.base), f"^{{{expr.exp}}}")
        return [whole]

    def _product_pieces(self, parts: Layout) -> list[str]:
        if width_of(whole := self._product(parts)) <= _LINE:
            return [whole]
        # The coefficient stays together in front, less any factors that are too long for it.
        above, below, rest = list(parts.above), list(parts.below), list(parts.after)
        while width_of(self._coefficient(Layout(False, tuple(above), tuple(below), ()))) > _LINE - 8:
            row = max(above, below, key=lambda row: width_of(self._row(row)))
            factor = row.pop(max(range(len(row)), key=lambda k: width_of(self._print(row[k]))))
            rest.insert(0, factor if row is above else sp.Pow(factor, -1, evaluate=False))
        front = self._coefficient(Layout(False, tuple(above), tuple(below), ()))
        result = [front] if front else []
        for k, factor in enumerate(rest, 1):
            pieces = self.bracketed(factor) if needs_brackets(factor, k == len(rest)) else self.pieces(factor)
            result += _between(_TIMES if result else "", pieces)
        return result

    def family(self, family: RootFamily, roots: Radicals | None) -> list[str]:
        """Return the rows that define named roots."""
        names = ", ".join(r"\dots" if name is None else self.doprint(name) for name in members(family))
        if roots is None:
            words = " ".join(filter(None, root_words(family)))
            self.variable = family.variable
            rows = self.lines(sp.Eq(whole_polynomial(family), 0, evaluate=False), r"\qquad ")
            self.variable = None
            lead, rest = rf"\quad {names} \text{{ {words} of }}", rows[0].removeprefix(r"\qquad ")
            return [lead + rest] if len(rows) == 1 and len(words) + width_of(names + rest) < _LINE else [lead, *rows]
        sign = r" \mp " if roots.sign == "∓" else f" {roots.sign} "
        top, below = self._print(roots.middle) + sign + self._print(roots.radical), self._print(roots.below)
        if width_of(names + top) <= _LINE:
            return [rf"\quad {names} = " + (top if roots.below == 1 else rf"\frac{{{top}}}{{{below}}}")]
        pieces = [*self.pieces(roots.middle), *_between(sign, self.pieces(roots.radical))]
        return _filled(_between(rf"{names} = \frac{{1}}{{{below}}} \Bigl(", pieces, r"\Bigr)"), r"\quad ")

    def bracketed(self, expr: sp.Basic) -> list[str]:
        if len(pieces := self.pieces(expr)) == 1:
            return [_round(pieces[0])]
        # \left and \right cannot span lines.
        return _between(r"\Bigl(", pieces, r"\Bigr)")

    def lines(self, expr: sp.Basic, lead: str = "") -> list[str]:
        """Return the rows of an aligned block that show an expression or an equation."""
        expr = readable(expr)
        pieces = self.pieces(expr)
        if not isinstance(expr, sp.Equality) or width_of(pieces[0]) <= _LINE:
            return _filled(pieces, lead)
        left = self.pieces(expr.lhs)
        if not isinstance(expr.rhs, sp.Piecewise):
            return _filled([*left, *_between("= ", self.pieces(expr.rhs))], lead)
        # The rows of a cases block cannot break, so each case becomes an equation of its own.
        rows = []
        for value, test in expr.rhs.args:
            words = r"\text{otherwise}" if test == sp.true else rf"\text{{if }} {self._print(test)}"
            rows += _filled([*left, *_between("= ", self.pieces(value)), r"\quad " + words], lead)
        return rows


def _round(text: str) -> str:
    """Return text in brackets, which stretch only if it is tall."""
    tall = re.search(r"\\(frac|sum|prod|int|binom|left|begin|sqrt)", text)
    return rf"\left({text}\right)" if tall else f"({text})"


def _between(before: str, pieces: list[str], after: str = "") -> list[str]:
    """Return the pieces with text joined to the first and to the last."""
    *rest, last = before + pieces[0], *pieces[1:]
    return [*rest, last + after]


def _filled(pieces: list[str], lead: str) -> list[str]:
    """Return rows that hold as many pieces as fit."""
    rows = [lead + pieces[0]]
    for piece in pieces[1:]:
        if width_of(rows[-1] + " " + piece) <= _LINE or width_of(rows[-1]) < 8:
            rows[-1] += " " + (piece if re.match(r"\\times \d", piece) else piece.removeprefix(_TIMES))
        else:
            rows.append(r"\qquad {} " + piece)
    return rows


def _block(rows: list[str]) -> str:
    if len(rows) == 1:
        return rows[0]
    return "\\begin{aligned}\n" + " \\\\\n".join("& " + row for row in rows) + "\n\\end{aligned}"


def inline_latex(expr: sp.Expr | int, where: Sequence[Any] = ()) -> str:
    """Return one expression on one line, with nothing named. `where` defines the names that it has."""
    record = Record(expr, tuple(where))
    return str(_Latex(record).doprint(record.expr))


def as_latex(record: Record, *, steps: bool = False) -> str:
    """Return math-mode LaTeX for the formula with its definitions and conditions."""
    record = printed(record)
    printer = _Latex(record)
    rows = []
    if steps:
        for number, (text, line) in enumerate(record.steps, 1):
            sentence = f"{number}. {step_words(text, line, record)}"
            rows += [rf"\text{{{escaped(words)}}}" for words in textwrap.wrap(sentence, _TEXT_LINE)]
            rows += printer.lines(line, r"\quad ")
        rows.append(r"\text{Result}")
    rows += printer.lines(statement(record))
    if record.where:
        rows.append(r"\text{where}")
    for definition in record.where:
        roots = in_radicals(definition) if isinstance(definition, RootFamily) else [definition]
        if isinstance(roots, list):
            rows += [row for root in roots for row in printer.lines(root, r"\quad ")]
        else:
            rows += printer.family(definition, roots)
    for legend in printer.notation.legends:
        rows.append(rf"\quad \text{{{legend}}}".replace("δ", r"}\delta\text{"))
    if record.conditions:
        *tests, last = map(printer.doprint, record.conditions)
        rows += _filled([*(test + r",\;" for test in tests), last], r"\text{provided } ")
    return _block(rows)


def as_markdown(record: Record, *, steps: bool = False) -> str:
    """Return Markdown with one displayed equation for each step, and one for the formula."""
    blocks, printer = [], _Latex(printed(record))
    for number, (text, line) in enumerate(record.steps if steps else (), 1):
        words = re.sub(r"([^\w\s.,:;'()/=+-]|_)", r"\\\1", " ".join(step_words(text, line, record).split()))
        blocks += [f"**{number}.** {words}", f"$$\n{_block(printer.lines(line))}\n$$"]
    return "\n\n".join([*blocks, *(["**Result**"] if blocks else []), f"$$\n{as_latex(record)}\n$$"])
