"""Functions as they are printed, and whether a name before a bracket is a function or a factor."""

import re
from typing import Any

import sympy as sp

from symruin import symbols
from symruin.errors import ModelError
from symruin.parsing import arithmetic, constructs, vocabulary
from symruin.parsing.scope import Callee, Mention, convolution_count, has_relation, looks_called, mention
from symruin.parsing.text import evaluated, expression, shorten
from symruin.parsing.tokens import BRACKETS, Tokens, inside, split, texts_of
from symruin.parsing.typeset import Typeset, is_order, starts_factor, two_ways

# With braces round its argument, as SymPy prints it, a logarithm ends where they do.
_BARE_LOGARITHM = re.compile(r"\\(ln|log)(?!\s*\{)")


class Calls(Typeset):
    """Reads names and functions on a page."""

    def primary(self) -> Any:
        """Read a call, or anything smaller."""
        return self.function() if self.kind == "function" else super().primary()

    def function(self) -> sp.Expr:
        """Read a function that has a name of several letters."""
        start, written = self.at, mention(self.stream, self.at)
        name, above = written.stem, written.above
        self.jump(written.end)
        if self.token == "^" and self.peek(1).kind == "number":
            above = [self.peek(1)]
            self.jump(self.at + 2)
        if written.below is not None and name != "log":
            raise self.fail(f"no subscript on {name}")
        if name[0].isdigit():
            result = self.hypergeometric(int(name[0]), int(name[2]))
        elif name == "√":
            argument = expression(self.nested(self.atom))
            if self.peek(-1).kind != "sign" and starts_factor(self.peek()) and not self.peek().space:
                rest = expression(self.signed())
                raise two_ways(self.source(start), sp.sqrt(argument * rest), sp.sqrt(argument) * rest)
            result = arithmetic.FUNCTIONS["sqrt"](argument)
        else:
            function = vocabulary.PRINTED.get(name) or arithmetic.FUNCTIONS.get(name)
            if function is None:
                raise self.fail("a function with no prime")
            is_needed = self.token in BRACKETS and not looks_called(inside(self.stream, self.at))
            arguments = self.arguments() if self.token in BRACKETS else [self.bare_argument(start, function)]
            result = evaluated(name, function, arguments)
            if is_needed and self.token == "^" and _BARE_LOGARITHM.match(self.text, self.stream[start].position):
                advice = r"write \ln^2(...), or add brackets"
                raise two_ways(self.source(start), f"{result}**...", f"log(({arguments[0]})**...)", advice)
        if written.below is not None:
            result /= sp.log(self.value(written.below))
        if _is_inverse(above):
            raise two_ways(
                f"{name}^(-1)", 1 / result, "the inverse function", r"write a fraction, or \arcsin or the like"
            )
        return result if above is None else self.raised(result, above)

    def bare_argument(self, start: int, function: Any) -> sp.Expr:
        r"""Read the argument of \sin 2x: the letters and numbers up to a function, a bracket or a space."""
        if self.token == "{" and self.peek(1).kind != "number":
            return self.value(self.enclosed())
        factors = [self.signed()]
        while self.is_plain_factor() and self.peek().space < 2:
            self.check_numbers()
            factors.append(self.signed())
        argument = self.multiplied(factors)
        follows = self.token in BRACKETS and self.peek().space < 2 and self.peek(-1).text != r"\rvert"
        if self.token == "/" or follows or (argument.is_Number and self.is_plain_factor()):
            exponent = -1 if self.token == "/" and self.advance() else 1
            rest = expression(self.signed()) ** exponent
            raise two_ways(self.source(start), function(argument * rest), function(argument) * rest)
        return argument

    def is_plain_factor(self) -> bool:
        """Say whether a number, a letter or a fraction follows, and no function."""
        if self.kind != "name":
            return self.kind == "number" or self.token in (r"\frac", r"\sqrt", "{")
        written = mention(self.stream, self.at)
        if written.name == "e" and not self.scope.e_is_symbol:
            return False
        return written.bracket is None or self.is_factor(written)

    def hypergeometric(self, above: int, below: int) -> sp.Expr:
        """Read the rows of a hypergeometric function. An empty one may be a dash, or be left out."""
        rows = [row for row in split(self.enclosed(), ";", r"\mid", r"\choose") if texts_of(row) not in ([], ["-"])]
        values = [[self.value(item) for item in split(row, ",")] for row in rows]
        flat = [value for row in values for value in row]
        sizes = [size for size in (above, below, 1) if size]
        if len(flat) != sum(sizes) or (len(values) == len(sizes) and list(map(len, values)) != sizes):
            raise ModelError(f"{above}F{below} takes {above} parameters above, {below} below, and one argument")
        return constructs.hyper(flat[:above], flat[above:-1], flat[-1])

    def named(self, written: Mention) -> Any:
        """Return what a name means, with its power and the call that it may begin."""
        if self.token in BRACKETS and not self.is_factor(written):
            if written.stem == "Lcal":
                return self.inverted(written)
            if written.stem in vocabulary.STATISTICS and (self.token != "(" or has_relation(written.bracket or ())):
                raise self.fail(f"a value that is written out: {written.stem}[...] may only be the label on the left")
            if written.name in ("O", "o", "Ocal") and not self.scope.callee(written.name):
                raise self.fail("a value that is written out, and no term of an order such as O(...)")
        if written.bracket is not None and written.above is not None:
            if (count := convolution_count(written.above)) is not None:
                callee = Callee(self.scope.spelt(f"{written.name}_star"))
                return self.applied(callee, [self.value(count)], self.arguments())
            if is_order(written.above) and not self.is_factor(written):
                order = written.above[1].text
                if not (order.isdigit() or order in self.bound or order in "ijklmnr") or written.stem in "WZ":
                    advice = r"write \frac{d}{dx} for a derivative, or give the function another name"
                    raise two_ways(f"{written.name}^({order})", "a derivative", "a function with a label", advice)
                return self.differentiated(written, self.value(written.above))
        start = self.at
        result = self.called_name(written) if written.bracket is not None else None
        result = self.constant(written) if result is None else result
        if written.above is None:
            return result
        if self.at > start and _is_inverse(written.above):
            raise two_ways(f"{written.name}^(-1)", 1 / result, "the inverse function", "write a fraction")
        return self.raised(expression(result), written.above)

    def inverted(self, written: Mention) -> sp.Expr:
        r"""Read an inverse Laplace transform, written \mathcal{L}^{-1}_s[F](x)."""
        tokens, variable = self.enclosed(), self.value(written.below) if written.below else sp.S.Zero
        if not (variable.is_Symbol and _is_inverse(written.above) and self.token == "("):
            raise self.fail(r"an inverse transform as in \mathcal{L}^{-1}_s[F](x)")
        return sp.InverseLaplaceTransform(self.value(tokens), variable, self.value(self.enclosed()), None)

    def constant(self, written: Mention) -> Any:
        """Return what a name means when it is not called."""
        name, scope = written.name, self.scope
        if name not in self.bound and scope.parameter(name) is None:
            if name in vocabulary.CONSTANTS[self.syntax]:
                return vocabulary.CONSTANTS[self.syntax][name]
            if name == "e" and not scope.e_is_symbol:
                # Text copied from a page loses the height of its exponents.
                is_joined = not self.peek().space and (self.token == "-" or starts_factor(self.peek()))
                if self.syntax == "plain" and written.above is None and is_joined:
                    rest = shorten(self.text[self.position :], 20).strip("'")
                    raise two_ways(f"'e{rest}'", "the number e", "a power of e", "write e^(...), or a space after e")
                return sp.E
            if name == "i" and scope.i_is_imaginary:
                return sp.I
        return self.letter(written)

    def is_factor(self, written: Mention) -> bool:
        """Say whether a name is known to be a number, so that a bracket after it is another factor."""
        name = symbols.canonical_name(written.name)
        fixed = name in ("pi", "e") and written.below is None
        return fixed or name in self.bound or self.scope.parameter(name) is not None

    def called_name(self, written: Mention) -> Any:
        """Read a name and its bracket as a call, or return None if they are not one."""
        scope, name, bracket = self.scope, symbols.canonical_name(written.name), written.bracket or ()
        count, callee = written.arity, scope.callee(name)
        is_function = callee is not None and not callee.indices  # and so no family
        if self.is_factor(written) and count == 1 and (name in self.bound or not is_function):
            return None
        is_plain = not callee and written.below is None and self.token == "("
        if is_plain and self.is_built_in(name, self.peek(-1).position):
            outer, self.listing = self.listing, name in constructs.FUNCTIONS
            result, self.listing = self.call(name), outer
            return result
        if (name, count) in vocabulary.LETTERS and not is_function:
            return vocabulary.LETTERS[name, count](*self.arguments())
        if callee and (is_function or looks_called(bracket)):
            return self.applied(callee, [], self.arguments())
        if written.below is not None:
            if (family := scope.callee(written.stem)) and family.indices:
                return None
            if written.stem in vocabulary.INDEXED and name not in scope.alone and count == 1:
                return vocabulary.INDEXED[written.stem](self.value(written.below), *self.arguments())
            if written.stem in scope.families:
                return None
        primes = written.stem.count("_prime")
        unprimed = written._replace(stem=written.stem.replace("_prime", ""))
        if primes and (scope.callee(unprimed.name) or unprimed.stem in vocabulary.FUNCTION_LETTERS):
            return self.differentiated(unprimed, sp.Integer(primes))
        return self.unknown_call(written)

    def unknown_call(self, written: Mention) -> sp.Expr | None:
        """Decide from the text alone whether a name before a bracket is a function."""
        scope, name, bracket = self.scope, symbols.canonical_name(written.name), written.bracket or ()
        letter = written.stem.partition("_")[0]
        alone, is_word = written.name in scope.alone, len(letter) > 1 and letter not in symbols.GREEK.values()
        if looks_called(bracket):
            unclear = written.arity == 1 and (alone or name in vocabulary.PARAMETERS)
        elif alone or name in vocabulary.PARAMETERS or scope.callee(name):
            return None
        elif written.name in scope.called:
            unclear = False
        elif not (unclear := letter in vocabulary.FUNCTION_LETTERS or letter != written.stem) and not is_word:
            return None
        if unclear:
            argument = self.value(bracket)
            advice = r"write \cdot or * for a product, or define the function"
            raise two_ways(
                f"{name}(...)", f"the product {name}*({argument})", f"the function {name} at {argument}", advice
            )
        if self.syntax == "plain" or (is_word and not looks_called(bracket)):
            return expression(self.call(name))
        return self.applied(Callee(name), [], self.arguments())

    def differentiated(self, written: Mention, order: sp.Expr) -> sp.Expr:
        """Read the argument of a derivative of a function of one variable."""
        variable, arguments = sp.Dummy("x"), self.arguments()
        if len(arguments) != 1:
            raise ModelError(f"a derivative of {written.name} does not say in which argument it is taken")
        callee = self.scope.callee(written.name) or Callee(symbols.canonical_name(written.name))
        variable = arguments[0] if arguments[0].is_Symbol else variable
        slope = vocabulary.derivative(self.applied(callee, [], [variable]), variable, order)
        return slope if variable == arguments[0] else sp.Subs(slope, variable, arguments[0])


def _is_inverse(above: Tokens | None) -> bool:
    return texts_of(above or ()) == ["-", "1"]
