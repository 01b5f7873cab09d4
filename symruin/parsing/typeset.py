"""What print adds to the grammar: products without a sign, scripts, brackets and fractions."""

from typing import Any

import sympy as sp

from symruin import limits
from symruin.errors import ModelError
from symruin.parsing import arithmetic, vocabulary
from symruin.parsing.grammar import Reader
from symruin.parsing.scope import has_relation, is_one_name, mention
from symruin.parsing.text import expression, shorten, too_deep
from symruin.parsing.tokens import (
    BRACKETS,
    CLOSING,
    Token,
    Tokens,
    ends_operand,
    has_sum,
    inside,
    is_bracket,
    split,
    texts_of,
)

_FENCES = {r"\lvert": "Abs", r"\lfloor": "floor", r"\lceil": "ceiling"}
_OPENERS = {*CLOSING, r"\frac", r"\binom", r"\sqrt", r"\sum", r"\prod", r"\int"}


def two_ways(written: str, first: Any, second: Any, advice: str = "add brackets") -> ModelError:
    """Return the error for what has two readings."""
    first, second = (part if isinstance(part, str) else shorten(part, 90) for part in (first, second))
    return ModelError(f"{written} can be read two ways, as {first} or as {second}: {advice}")


def starts_factor(token: Token) -> bool:
    """Say whether a factor may begin with the token."""
    return token.kind in ("number", "name", "function", "constant") or token.text in _OPENERS


class Typeset(Reader):
    """Reads LaTeX and pasted text. `calls.py` adds functions, and `operators.py` sums, integrals and cases."""

    listing = False  # in a call such as hyper([a], [b], z), square brackets are lists
    is_limit = False  # of a sum, where square brackets have often meant the integer part

    def source(self, start: int) -> str:
        """Return the text from a token to the present one, for a message."""
        first = self.stream[min(start, len(self.stream) - 1)].position
        end = self.position if self.kind != "end" else self.stream[-1].position + len(self.stream[-1].text) + 1
        return "'" + shorten(self.text[first : max(end, first + 1)].strip()).strip("'") + "'"

    def fail(self, wanted: str) -> ModelError:
        """Return the error for a token that is out of place."""
        found = "nothing more" if self.kind == "end" else f"'{self.token}'"
        near = " ".join(self.text[max(self.position - 25, 0) : self.position + 25].split())
        return ModelError(f"cannot read the formula near '{near}': expected {wanted}, found {found}")

    def at_keyword(self) -> bool:
        """Say that there are no keywords."""
        return False

    def product(self) -> Any:
        """Read factors, with or without signs between them."""
        start, factors = self.at, [self.signed()]
        while True:
            if self.token in ("*", "/"):
                divides, below = self.advance() == "/", self.at
                factor = expression(self.signed())
                if divides and starts_factor(self.peek()) and not self.ends_denominator(below):
                    above, rest = self.multiplied(factors), expression(self.signed())
                    raise two_ways(self.source(start), above / (factor * rest), above / factor * rest)
                factors.append(1 / factor if divides else factor)
            elif starts_factor(self.peek()):
                self.check_numbers()
                factors.append(self.signed())
            elif self.token in (r"\bmod", r"\wedge", r"\vee"):
                join = {r"\bmod": sp.Mod, r"\wedge": sp.Min, r"\vee": sp.Max}[self.advance()]
                factors = [join(self.multiplied(factors), expression(self.nested(self.product)))]
            elif self.token == r"\at":
                factors = [self.substituted(self.multiplied(factors))]
            else:
                return self.multiplied(factors) if len(factors) > 1 else factors[0]

    def ends_denominator(self, start: int) -> bool:
        """Say whether brackets show that a denominator ends here, as in 1/(2c) x and 1/(1 + c) exp(x)."""
        if self.stream[start].text not in BRACKETS or self.token in BRACKETS:
            return False
        is_whole = start + self.stream[start].span + 1 == self.at
        is_heavy = self.kind in ("function", "constant") or self.token in ("e", "exp", r"\sum", r"\prod", r"\int")
        return is_heavy or (is_whole and not has_sum(inside(self.stream, start)))

    def nested(self, rule: Any) -> Any:
        """Apply a rule one level deeper."""
        self.depth += 1
        if self.depth > limits.MAX_NESTING:
            raise too_deep()
        result = rule()
        self.depth -= 1
        return result

    def multiplied(self, factors: list[Any]) -> sp.Expr:
        """Return a product."""
        return arithmetic.product(list(map(expression, factors)))

    def check_numbers(self) -> None:
        """Refuse a number beside a number, as in 1 000 or a whole number with a fraction."""
        last, ahead = self.peek(-1), [self.peek(k) for k in range(7)]
        if last.kind != "number" or self.peek(-2).text == "^":
            return
        if self.kind == "number" and (ahead[1].text != "^" or self.token[0] in "0."):
            raise self.fail("an operator between two numbers (write a number with no spaces)")
        texts = texts_of(ahead)
        if texts[0] == r"\frac" and texts[3] == texts[6] == "}" and (last.text + texts[2] + texts[5]).isdigit():
            whole, part = last.text, f"{texts[2]}/{texts[5]}"
            raise two_ways(f"{whole} {part}", f"{whole} + {part}", f"{whole}*{part}", "add a sign")

    def substituted(self, expr: sp.Expr) -> sp.Expr:
        """Read the point below a bar."""
        bar = mention(self.stream, self.at)
        sides = split(bar.below or (), "==")
        if len(sides) != 2 or bar.above is not None or not (variable := self.value(sides[0])).is_Symbol:
            raise self.fail("one point below the bar, such as s = 0")
        self.jump(bar.end)
        return sp.Subs(expr, variable, self.value(sides[1]))

    def signed(self) -> Any:
        """Read a factor, with its sign and its scripts."""
        result = self.nested(self.scripted)
        return self.held_back(arithmetic.shallow(result)) if isinstance(result, sp.Expr) else result

    def scripted(self) -> Any:
        """Read a sign, or an atom with what follows it."""
        if self.token in ("+", "-"):
            return (-1 if self.advance() == "-" else 1) * expression(self.signed())
        start, result = self.at, self.atom()
        while self.token in ("^", "_", "!", "!!"):
            last, sign = self.peek(-1), self.advance()
            result = expression(result)
            if sign == "_":
                result = self.lowered(result, last)
            elif sign != "^":
                result = vocabulary.FACTORIALS[sign](result)
            elif self.token == "{":
                result = self.raised(result, self.enclosed())
            else:
                result = self.raised_in_line(result, start)
        return result

    def lowered(self, base: sp.Expr, last: Token) -> sp.Expr:
        """Read the subscript of a bracket: a positive part, or Pochhammer's symbol."""
        if last.text not in (")", "]") or self.token != "{":
            raise self.fail("a name before the subscript")
        below = self.enclosed()
        if texts_of(below) == ["+"]:
            return sp.Max(base, 0)
        if last.text != ")":
            raise self.fail("a round bracket before a subscript, as in (a)_n")
        return arithmetic.FUNCTIONS["rf"](base, self.value(below))

    def raised(self, base: sp.Expr, above: Tokens) -> sp.Expr:
        """Return a power, or a positive part."""
        if texts_of(above) == ["+"]:
            return sp.Max(base, 0)
        if self.token == "^":
            raise self.fail("braces round a power of a power")
        exponent = self.value(above)
        if is_order(above) and base != sp.E and not base.is_number:
            power = arithmetic.power(base, exponent)
            raise two_ways(
                f"{base}^({exponent})", power, "a derivative or a label", "leave the brackets out of a power"
            )
        return arithmetic.power(base, exponent)

    def raised_in_line(self, base: sp.Expr, start: int) -> sp.Expr:
        """Read an exponent that has no braces, and so no clear end."""
        first, at = self.peek(), self.at
        exponent = expression(self.signed())
        closed = self.peek(-1).text in (")", "]") and self.stream[at + (first.text in "+-")].text in BRACKETS
        plain = first.kind == "number" and base != sp.E
        apart = self.peek().space and first.text not in "+-" and base != sp.E
        bracketed = self.token in BRACKETS and (base != sp.E or self.peek().space)
        if starts_factor(self.peek()) and not (closed or plain or apart or bracketed):
            rest = expression(self.signed())
            whole, part = arithmetic.power(base, exponent * rest), arithmetic.power(base, exponent) * rest
            raise two_ways(self.source(start), whole, part)
        return arithmetic.power(base, exponent)

    def primary(self) -> Any:
        """Read a number, a name, a call, a bracket or a fraction."""
        if self.token in ("1", "I", "chi") and (test := self.indicated()) is not None:
            return test
        if self.kind == "constant":
            return arithmetic.CONSTANTS.get(self.advance(), sp.S.One)  # a differential leaves a factor 1
        if self.token in BRACKETS or self.token in _FENCES:
            return self.bracket()
        if self.token == "{":
            return self.group()
        if self.token == r"\frac":
            self.advance()
            return self.fraction(self.enclosed(), self.enclosed())
        if self.token == r"\binom":
            self.advance()
            return arithmetic.FUNCTIONS["binomial"](self.value(self.enclosed()), self.value(self.enclosed()))
        if self.token == r"\sqrt":
            order = self.value(self.enclosed()) if self.advance() and self.token == "[" else sp.Integer(2)
            return arithmetic.power(self.value(self.enclosed()), 1 / order)
        if self.token == r"\dots":
            raise self.fail(r"every term: write a sum with \sum in place of the dots")
        return super().primary()

    def indicated(self) -> sp.Expr | None:
        """Read an indicator, such as 1_{x > 0} or I(x > 0), if one follows."""
        at = self.at + 1 + (self.peek(1).text == "_")
        tokens = self.stream[at : at + self.stream[at].span + 1] if at < len(self.stream) else ()
        end = at + len(tokens)
        while len(tokens) > 2 and is_bracket(tokens, *BRACKETS, "{"):
            tokens = tokens[1:-1]
        if len(tokens) < 3 or not has_relation(tokens) or self.stream[at].text == r"\begin":
            return None
        self.jump(end)
        return vocabulary.indicator(self.part(tokens))

    def condition(self, signs: str = "|&") -> Any:
        r"""Read all that a bracket holds, which \over or \choose may divide."""
        if len(signs) == 2 and self.at == 0:
            for sign in (r"\over", r"\choose"):
                if len(parts := split(self.stream, sign)) == 2:
                    self.jump(len(self.stream))
                    if sign == r"\over":
                        return self.fraction(*parts)
                    return arithmetic.FUNCTIONS["binomial"](*map(self.value, parts))
        return super().condition(signs)

    def fraction(self, top: Tokens, bottom: Tokens) -> sp.Expr:
        """Return a quotient, or a derivative."""
        if len(bottom) > 1 and top and top[0].text == bottom[0].text in ("d", r"\partial") and bottom[1].kind == "name":
            sign, variable = mention(top, 0), mention(bottom, 1)
            orders = [self.value(part.above) if part.above else sp.S.One for part in (sign, variable)]
            if sign.below is not None or variable.end != len(bottom) or orders[0] != orders[1]:
                raise self.fail("a derivative in one variable, with the same order above and below")
            body = self.value(top[sign.end :]) if sign.end < len(top) else expression(self.nested(self.product))
            symbol = self.letter(variable._replace(bracket=None))
            if not body.has(symbol) or any(s.name in self.scope.defined for s in body.free_symbols):
                raise ModelError(f"the derivative of {shorten(body)} in {symbol} needs it written out in {symbol}")
            return vocabulary.derivative(body, symbol, orders[0])
        return self.multiplied([self.value(top), 1 / self.value(bottom)])

    def group(self) -> Any:
        """Read braces. They do not show, so a sum in them is not what the page says."""
        start, before = self.at, self.peek(-1)
        tokens = self.enclosed()
        result = self.part(tokens)
        joined = ends_operand(before) or before.text in ("*", "/", "-") or before.kind == "function"
        joined |= starts_factor(self.peek()) or self.token in ("*", "/", "^", "!")
        if joined and has_sum(tokens) and len(split(tokens, r"\over", r"\choose")) == 1:
            raise two_ways(self.source(start), f"({result})", "the page shows it, with no brackets")
        return result

    def bracket(self) -> Any:
        """Read a bracket that shows: a factor, a list, a modulus, or Iverson's bracket."""
        opening, closing = self.token, self.peek(self.peek().span).text
        if self.peek().span and closing != CLOSING[opening]:
            self.jump(self.at + self.peek().span)
            raise self.fail(CLOSING[opening])
        if self.listing and (opening == "[" or (opening == "(" and len(split(inside(self.stream, self.at), ",")) > 1)):
            return self.items()[0]
        tokens = self.enclosed()
        result = self.part(tokens)
        if opening == "[" and (is_one_name(tokens) or (len(tokens) + 2 == len(self.stream) and self.is_limit)):
            raise two_ways(f"[{result}]", result, "an integer part or an argument", r"write round brackets, or \lfloor")
        if opening in _FENCES:
            return arithmetic.FUNCTIONS[_FENCES[opening]](expression(result))
        return vocabulary.indicator(result) if opening == "[" and not isinstance(result, sp.Expr) else result

    def arguments(self) -> list[Any]:
        """Pass a bracket, and return the items in it."""
        return [self.value(part) for part in split(self.enclosed(), ",", ";")]


def is_order(above: Tokens) -> bool:
    """Say whether a superscript is one letter or number in brackets, as the order of a derivative is."""
    return len(above) == 3 and above[0].text == "(" and above[2].text == ")"
