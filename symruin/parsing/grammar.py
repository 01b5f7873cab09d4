"""The grammar of formulas: that of `text.py`, on the tokens of any syntax, with names that a scope explains."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import sympy as sp

from symruin import symbols
from symruin.errors import ModelError
from symruin.parsing import arithmetic, constructs, vocabulary
from symruin.parsing.choices import is_transcendental
from symruin.parsing.scope import SUMS, Callee, Mention, Scope, looks_called, mention
from symruin.parsing.text import Parser, evaluated, expression, shorten, suggestion
from symruin.parsing.tokens import Token, Tokens, inside, is_bracket, split

_RANGED = {*SUMS, "Integrate", "NIntegrate", "int", "Int"}


class Reader(Parser):
    """Reads the syntaxes that have a sign for every product.

    With `decimals`, each decimal becomes a symbol. With `constants`, so does each transcendental constant: see
    `choices.py`.
    """

    def __init__(self, text: str, syntax: str, scope: Scope, *, decimals: bool, constants: bool) -> None:
        self.text, self.syntax, self.scope = text, syntax, scope
        self.constructors, self.depth, self.ended_in_comma = {}, 0, False
        self.stream: Tokens = ()
        self.at = self.position = 0
        self.kind = self.token = ""
        self.bound: dict[str, sp.Symbol] = {}
        self.decimals: dict[sp.Symbol, str] | None = {} if decimals else None
        self.places: dict[tuple[int, str], sp.Symbol] = {}
        self.held: dict[sp.Expr, sp.Symbol] | None = {} if constants else None

    def peek(self, offset: int = 0) -> Token:
        """Return a token near the present one."""
        at = self.at + offset
        return self.stream[at] if 0 <= at < len(self.stream) else Token("end", "", self.position)

    def jump(self, at: int) -> None:
        """Go to a place."""
        self.at = at
        self.kind, self.token, self.position = self.peek()[:3]

    def advance(self) -> str:
        """Pass a token, and return its text."""
        passed = self.token
        self.jump(self.at + 1)
        return passed

    def at_keyword(self) -> bool:
        """Say whether `name=` follows."""
        return self.kind == "name" and self.peek(1).text == "="

    def part(self, tokens: Tokens, rule: Callable[[], Any] | None = None) -> Any:
        """Return what some tokens say, by a rule that must use them all."""
        stream, at = self.stream, self.at
        self.stream = tokens
        self.jump(0)
        result = (rule or self.condition)()
        if self.kind != "end":
            raise self.fail("an operator such as *, or the end")
        self.stream = stream
        self.jump(at)
        return result

    def value(self, tokens: Tokens) -> sp.Expr:
        """Return the expression that some tokens make."""
        return expression(self.part(tokens))

    def enclosed(self) -> Tokens:
        """Pass a bracket, and return what it holds."""
        if not self.peek().span:
            raise self.fail("a bracket that is closed")
        tokens = inside(self.stream, self.at)
        self.jump(self.at + len(tokens) + 2)
        return tokens

    def arguments(self) -> list[Any]:
        """Pass a bracket, and return the items in it."""
        items, keywords = self.items()
        if keywords:
            raise ModelError(f"cannot read {shorten(self.text)}: this function takes no keywords")
        return items

    def fresh(self, stem: str, number: int, **assumptions: bool) -> sp.Symbol:
        """Return a symbol whose name is not in use."""
        letter = stem
        while any(stem in name for name in (self.text, *self.scope.parameters)):
            stem += letter[-1]
        return sp.Symbol(f"{stem}{number}", **assumptions)

    def signed(self) -> Any:
        """Read a factor, with its sign and its power."""
        return self.held_back(super().signed())

    def held_back(self, part: Any) -> Any:
        """Return a symbol for a transcendental constant, if that was asked for, and any other part as it is."""
        if self.held is None or not (isinstance(part, sp.Expr) and part.is_number and is_transcendental(part)):
            return part
        return self.held.setdefault(part, self.fresh("K", len(self.held) + 1))

    def atom(self) -> Any:
        """Read what a power may be taken of."""
        result = self.primary()
        while self.token in vocabulary.FACTORIALS:
            result = vocabulary.FACTORIALS[self.advance()](result)
        return self.held_back(result)

    def primary(self) -> Any:
        """Read a number, a name, a call or a bracket."""
        if self.kind == "number":
            return self.number()
        if self.kind != "name":
            return super().atom()
        written = mention(self.stream, self.at)
        self.jump(written.end)
        return self.named(written)

    def number(self) -> sp.Expr:
        """Read a number, or the symbol that stands for a decimal."""
        place = (self.position, self.token)
        value = arithmetic.decimal(text := self.advance())
        if self.decimals is None or not text.partition(".")[2][:1].isdigit():
            return value
        symbol = self.places.setdefault(place, self.fresh("decimal", len(self.places) + 1, positive=True))
        self.decimals[symbol] = text
        return symbol

    def named(self, written: Mention) -> Any:
        """Return what a name means, with the call that it may begin."""
        name, scope = written.name, self.scope
        if written.above is not None:
            raise ModelError(f"cannot read {shorten(self.text)}: an exponent in braces is LaTeX; here, write ^(...)")
        constants = vocabulary.CONSTANTS[self.syntax]
        if self.token == "(" and (callee := self.called(written)):
            return self.applied(callee, [], self.arguments())
        if self.token == "(" and written.stem == "log" and written.below:
            return vocabulary.PRINTED["log"](*self.arguments()) / sp.log(self.value(written.below))
        if self.token == "(" and written.below is None:
            return self.call(name)
        if name in constants and (self.syntax == "python" or not scope.parameter(name)):
            return constants[name]
        if name == "Pi" and scope.has_context and not scope.parameter(name):
            return sp.pi
        if name == "e" and self.token in ("^", "**") and not (scope.e_is_symbol or name in self.bound):
            return sp.E
        stem, _, label = name.rpartition("_")
        if written.below is None and (family := scope.callee(stem)) and family.indices and label.isalnum():
            below = [Token("number" if label.isascii() and label.isdigit() else "name", label)]
            written = written._replace(stem=stem, below=below)
        return self.letter(written)

    def called(self, written: Mention) -> Callee | None:
        """Return the known function that a name and its bracket call. A built-in one may share the name."""
        callee = self.scope.callee(written.name)
        built_in = written.name in vocabulary.CALLS.get(self.syntax, arithmetic.FUNCTIONS)
        return None if callee and built_in and callee.arity != written.arity else callee

    def is_built_in(self, name: str, position: int) -> bool:
        """Say whether a name is that of a function of this syntax. The letter gamma is not, but the word is."""
        table = vocabulary.CALLS.get(self.syntax) or arithmetic.FUNCTIONS | constructs.FUNCTIONS
        return name in table and self.text.startswith(name, position)

    def letter(self, written: Mention) -> sp.Expr:
        """Return a symbol, or a member of a family."""
        name, scope = symbols.canonical_name(written.name), self.scope
        if name in self.bound:
            return self.bound[name]
        if (parameter := scope.parameter(name)) is not None:
            return parameter
        family = scope.callee(written.stem)
        label, *others = split(written.below or (), ",")
        labelled = scope.callee(written._replace(below=label).name) if others and len(label) == 1 else None
        if labelled and labelled.indices:  # s_{1,i} is a member of the family s_1
            family, written = labelled, written._replace(below=(written.below or ())[2:])
        if written.below is None or not ((family and family.indices) or written.stem in scope.families):
            return symbols.named(name)
        indices = self.indices(written.below)
        if family is None and written.stem == "delta" and len(indices) == 2:
            return sp.KroneckerDelta(*indices)
        if family is None or not family.indices:
            family = Callee(symbols.canonical_name(written.stem), None, tuple(range(len(indices))))
            takes_more = written.bracket is not None and (looks_called(written.bracket) or name in scope.called)
        else:
            takes_more = written.bracket is not None and len(indices) < (family.arity or 0)
        return self.applied(family, indices, self.arguments() if takes_more else [])

    def indices(self, below: Tokens) -> list[sp.Expr]:
        """Return the indices in a subscript. In a_{ij} there are two."""
        parts = split(below, ",")
        if len(parts) == 1 and all(token.text in self.bound or token.text == "1" for token in below):
            parts = [[token] for token in below] or parts
        return [self.value(part) for part in parts]

    def applied(self, callee: Callee, indices: list[sp.Expr], arguments: list[Any]) -> sp.Expr:
        """Return a call of a function that has no meaning but its definition."""
        count = len(indices) + len(arguments)
        if callee.arity not in (None, count) or not count:
            raise ModelError(f"{callee.name} takes {callee.arity or 'some'} arguments or indices, not {count}")
        ordered = list(map(expression, arguments))
        for place, index in zip(callee.indices if len(callee.indices) == len(indices) else range(count), indices):  # noqa: B905
            ordered.insert(place, index)
        return sp.Function(callee.name)(*ordered)

    def call(self, name: str) -> Any:
        """Read the call of a built-in function."""
        if self.syntax not in vocabulary.CALLS:
            return super().call(name)
        table = vocabulary.CALLS[self.syntax]
        if name not in table:
            if self.syntax == "mathematica" and (len(name) == 1 or not name.isascii()):
                return self.applied(Callee(symbols.canonical_name(name)), [], self.arguments())
            raise ModelError(f"unknown function {shorten(name)}: {suggestion(name, table)}")
        return evaluated(name, table[name], self.ranged(name) if name in _RANGED else self.arguments())

    def ranged(self, name: str) -> list[Any]:
        """Return the term and the ranges of a sum or an integral. The ranges are read first, to bind the indices."""
        term, *ranges = split(self.enclosed(), ",")
        spans = []
        with self.binding({}):
            for tokens in ranges:
                listed = self.syntax == "mathematica" and is_bracket(tokens)
                index, *ends = split(tokens[1:-1], ",") if listed else split(tokens, "==", "..")
                if len(index) != 1 or index[0].kind != "name" or not ends:
                    usage = "{k, from, to}" if self.syntax == "mathematica" else "k = from .. to"
                    raise ModelError(f"{name} takes a range, as in {usage}")
                values = [self.value(end) for end in ends]
                spans.append([self.bind(index[0].text, values[0], values[-1], name in SUMS), *values])
            return [self.value(term), *spans]

    @contextmanager
    def binding(self, names: Mapping[str, sp.Symbol]) -> Iterator[None]:
        """Give names a meaning until the block ends, and those that are bound in it too."""
        outer, self.bound = self.bound, {**self.bound, **names}
        yield
        self.bound = outer

    def bind(self, name: str, low: sp.Expr, high: sp.Expr, whole: bool) -> sp.Symbol:
        """Return the variable of a sum or an integral. It keeps a sign only if its range has that sign."""
        symbol = symbols.named(name)
        has_indices = self.scope.families or any(callee.indices for callee in self.scope.callees.values())
        if whole and has_indices and not (low.is_number and not low.is_integer and low.is_finite):
            symbol = sp.Symbol(symbol.name, integer=True)
        elif symbol.is_nonnegative:
            in_range = low.is_extended_nonnegative and high.is_extended_nonnegative is not False
            symbol = symbol if in_range and not (whole and symbol.is_positive) else sp.Symbol(symbol.name, real=True)
        self.bound[symbol.name] = symbol
        return symbol
