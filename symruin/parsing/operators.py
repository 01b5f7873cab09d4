"""Sums, products, integrals and cases as they are printed, and the conditions that go with them."""

from typing import Any

import sympy as sp

from symruin.errors import ModelError
from symruin.parsing import constructs
from symruin.parsing.calls import Calls
from symruin.parsing.clauses import Clause, clauses_of, read_conditions
from symruin.parsing.scope import index_tokens, looks_called, mention, names_in
from symruin.parsing.text import expression
from symruin.parsing.tokens import Token, Tokens, outermost, signs_in, split
from symruin.parsing.typeset import starts_factor, two_ways

_OPERATORS = (r"\sum", r"\prod", r"\int")
_RANGE = r"a range such as \sum_{k=0}^{n}, \sum_{k \ge 0} or \sum_{0 \le k \le n}"


class Page(Calls):
    """The whole grammar of a page."""

    def primary(self) -> Any:
        """Read an operator with all that it applies to, or anything smaller."""
        if self.token == r"\int":
            return self.integral()
        if self.token in _OPERATORS:
            return self.repeated()
        if self.token == r"\begin":
            return self.cases()
        return super().primary()

    def repeated(self) -> sp.Expr:
        """Read a sum or a product. It applies to the factors that follow, up to a plus or a minus."""
        start, sign = self.at, mention(self.stream, self.at)
        indices = [token.text for token in index_tokens(sign.below or ())]
        if not indices:
            raise self.fail(_RANGE)
        first, *tests = split(sign.below or (), ",", ";")[len(indices) - 1 :] or [()]
        self.is_limit = True
        low, high = self.ends(first, sign.above)
        self.is_limit = False
        outer = set(self.bound)
        self.jump(sign.end)
        with self.binding({}):
            spans = [[self.bind(index, low, high, True), low, high] for index in indices]
            kept = constructs.joined(sp.And, [self.part(test) for test in tests])
            term = self.factors_of(indices, start) if sign.stem == r"\prod" else expression(self.product())
        kind, neutral = ("Sum", sp.S.Zero) if sign.stem == r"\sum" else ("Product", sp.S.One)
        if tests:
            term = constructs.piecewise([neutral, sp.Not(kept)], [term, True])
        result = constructs.FUNCTIONS[kind](term, *reversed(spans))
        if self.token in ("+", "-"):
            rest = self.stream[self.at :]
            rest = rest[: next((at for at, token in enumerate(rest) if token.text in _OPERATORS), None)]
            if stray := {name for name in names_in(rest) & {*indices} - outer if self.scope.parameter(name) is None}:
                raise two_ways(
                    self.source(start), f"{result} {self.token} ...", f"one that holds the later {min(stray)}"
                )
        return result

    def ends(self, below: Tokens, above: Tokens | None) -> tuple[sp.Expr, sp.Expr]:
        """Return the first and the last value of an index."""
        signs = signs_in(below, *constructs.RELATIONS)
        sides = split(below, *constructs.RELATIONS)
        if signs in (["=="], [">="], [">"]) and (above is not None or signs != ["=="]):
            return self.value(sides[1]) + int(signs == [">"]), sp.oo if above is None else self.value(above)
        if len(signs) == 2 and set(signs) <= {"<", "<="} and above is None:
            low, high = self.value(sides[0]), self.value(sides[2])
            return low + int(signs[0] == "<"), high - int(signs[1] == "<")
        raise self.fail(_RANGE)

    def factors_of(self, indices: list[str], start: int) -> sp.Expr:
        """Read the term of a product. A last factor that lacks the index may be meant to stand outside it."""
        rest, end = self.stream[self.at :], len(self.stream) - self.at
        for at, token in outermost(rest):
            if (
                at
                and token.text in ("+", "-", r"\at", *constructs.RELATIONS)
                and rest[at - 1].text not in ("*", "/", "^")
            ):
                end = at
                break
        for at, token in outermost(rest[:end]):
            if at and token.text in _OPERATORS:
                own = {index.text for index in index_tokens(mention(rest, at).below or ())}
                if not (names_in(rest[at:end]) - own) & {*indices}:
                    end = at - (rest[at - 1].text in ("*", "/"))
                    break
        tokens = rest[:end]
        used = [at for at, token in outermost(tokens) if names_in(tokens[at : at + token.span + 1]) & {*indices}]
        term = self.value(tokens)
        self.jump(self.at + end)
        for at, token in outermost(tokens):
            joined = token.text == "{" or tokens[at - 1].text in ("/", "^") or tokens[at - 1].kind == "function"
            joined |= token.text == "(" and looks_called(tokens[at + 1 : at + token.span])
            if used and at > used[-1] and starts_factor(token) and not joined:
                last = self.value(tokens[at:])
                raise two_ways(self.source(start), f"a product of {term}", f"{last} times a product of {term / last}")
        return term

    def integral(self) -> sp.Expr:
        """Read an integral, whose differential may stand last, first, or in a fraction."""
        sign = mention(self.stream, self.at)
        if sign.below is None or sign.above is None:
            raise self.fail(r"both limits of the integral, as in \int_{0}^{\infty}")
        low, high = self.value(sign.below), self.value(sign.above)
        self.jump(sign.end)
        rest = self.stream[self.at :]
        last = _differential(rest, list(outermost(rest)))
        at = _differential(rest, list(enumerate(rest))) if last is None else last
        if at is None:
            raise self.fail("a differential such as dx in the integral")
        variable = mention(rest, at + 1)
        if variable.above is not None or (last and variable.bracket is not None and looks_called(variable.bracket)):
            raise ModelError(f"an integral against d{variable.name}(...) is not read: write the density, and dx")
        with self.binding({}):
            symbol = self.bind(variable.name, low, high, False)
            if last:
                body = self.value(rest[: at - (rest[at - 1].text == "*")])
                self.jump(self.at + variable.end)
            else:
                self.stream = [*self.stream[: self.at], *_replaced(rest, at, variable.end)]
                self.jump(self.at)
                body = expression(self.product())
        return constructs.FUNCTIONS["Integral"](body, [symbol, low, high])

    def cases(self) -> sp.Expr:
        """Read the rows of a definition by cases."""
        pairs = []
        for row in filter(None, split(self.enclosed(), r"\row")):
            cells = [Token("sign", ",", token.position) if token.text == r"\cell" else token for token in row]
            value, *tests = clauses_of(cells) or [Clause("", ())]
            if not tests:
                self.position = row[0].position
                raise self.fail(r"a condition, or \text{otherwise}, in each row of the cases")
            conditions, integers = read_conditions(self, tests, evaluate=True)
            whole = [sp.Eq(symbol, sp.floor(symbol)) for symbol in integers]
            pairs.append([self.value(value.tokens), constructs.joined(sp.And, conditions + whole)])
        return constructs.piecewise(*pairs)


def _differential(tokens: Tokens, candidates: list[tuple[int, Token]]) -> int | None:
    """Return the place of the d that belongs to an integral, past those of the integrals inside it."""
    inner = 0
    for at, token in candidates:
        inner += token.text == r"\int"
        if token.text == "d" and token.kind == "name" and tokens[at + 1 : at + 2] and tokens[at + 1].kind == "name":
            if not inner:
                return at
            inner -= 1
    return None


def _replaced(tokens: Tokens, start: int, end: int) -> list[Token]:
    """Return the tokens with a factor 1 for each of those in a stretch, so that every bracket keeps its span."""
    return [Token("constant", "one", t.position) if start <= at < end else t for at, t in enumerate(tokens)]
