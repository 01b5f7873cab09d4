"""The front end for mathematics as it is printed: LaTeX, and text pasted from a page."""

import re
from collections.abc import Collection

from symruin import limits, symbols
from symruin.errors import ModelError
from symruin.parsing import arithmetic, notation, vocabulary
from symruin.parsing.macros import argument
from symruin.parsing.scope import is_one_name
from symruin.parsing.text import shorten, too_deep
from symruin.parsing.tokens import Token, is_bracket, paired, texts_of
from symruin.parsing.words import DIGITS, PHRASE, WordScanner

_PIECE = re.compile(r"\\[A-Za-z]+|\\.|\.\.\.|\*\*|[<>=:]=|!!|.", re.DOTALL)
_DECIMAL = re.compile(r"(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?P<exponent>[eE][-+]?[0-9]+)?")
_LETTERS = re.compile(r"[A-Za-z]+")
_WORD = re.compile(r"[^\W\d_\u0370-\u03ff\u00b5]+")
_HYPER = re.compile(
    r"(?:\{\s*\}\s*)?_\s*\{?([0-9])\}?\s*(?:\\[,!]\s*)?(?:F|\\mathrm\{F\})\s*_\s*(?:([0-9])|\{([0-9])\})"
)
_LOWER_LIMIT = re.compile(r"\\(sum|prod|int)_\{[^{}]*\}$")
_POWER_OF_CALL = re.compile(r"[0-9]+\(")
_OPTION = re.compile(r"\*?(\[\s*(-?[0-9.]+\s*[a-z]{2}|[tbc])\s*\])?")


def page_tokens(text: str, tex: bool, known: Collection[str]) -> list[Token]:
    """Return the tokens of normalised text. A run of letters is a product, unless it is a known name."""
    scanner = _Scanner(text, tex, known)
    tokens = scanner.scan()
    if scanner.blocks:
        raise ModelError(rf"\begin{{{scanner.blocks[-1][0]}}} is never ended")
    return paired(tokens)


class _Scanner(WordScanner):
    """Adds the numbers, signs and commands."""

    def __init__(self, text: str, tex: bool, known: Collection[str], depth: int = 0) -> None:
        super().__init__(text, tex, known)
        self.depth = depth
        self.blocks: list[tuple[str, str]] = []  # each open environment, and the sign between its rows
        self.lefts: list[int | None] = []  # for each open \left: its place, if it shows nothing

    def scan(self) -> list[Token]:
        while self.at < len(self.text):
            self.step()
        return self.tokens

    def ahead(self) -> str:
        """Pass over blanks, and return the next sign."""
        while self.text[self.at : self.at + 1].isspace():
            self.at += 1
        return self.text[self.at : self.at + 1]

    def raw(self) -> str:
        """Return the next argument as it is written."""
        self.at += self.ahead() == "*"
        text, self.at = argument(self.text, self.at)
        return text

    def step(self, single: bool = False) -> None:
        """Read one unit. With `single`, that is one letter or digit, as TeX takes an argument."""
        self.start = self.at
        self.depth += 1
        if self.depth > 3 * limits.MAX_NESTING:
            raise too_deep()
        last = self.tokens[-1] if self.tokens else Token("sign", "")
        sign = self.text[self.at]
        if single and sign.isascii() and sign.isalnum():
            self.at += 1
            self.put("number" if sign.isdigit() else "name", sign)
        elif number := self.take(_DECIMAL):
            if number["exponent"] and (self.tex or self.text[self.at : self.at + 1].isalpha()):
                raise self.fail(r"it can be read two ways: with a power of 10, or with e: write 10^{...} or e^{...}")
            self.put("number", number[0])
        elif (sign == "{" or last.kind != "name" or self.space == 2) and (orders := self.take(_HYPER)):
            self.put("function", f"{orders[1]}F{orders[2] or orders[3]}")
        elif not self.tex and (phrase := self.take(PHRASE)):
            self.phrase(phrase)
        elif sign not in notation.CONSTANTS and (word := self.take(_LETTERS if self.tex else _WORD)):
            self.word(word[0])
        elif piece := self.take(_PIECE):
            self.piece(piece[0])
        self.depth -= 1

    def unit(self) -> None:
        """Read one argument, and put it in braces."""
        if self.ahead() in ("", "}"):
            raise self.fail("an argument is missing")
        self.space = 0
        self.put("sign", "{")
        if self.text[self.at] == "{":
            self.at += 1
            self.until("}")
        else:
            self.step(single=True)
        self.put("sign", "}")

    def until(self, closing: str) -> None:
        start = self.at - 1
        while not self.text.startswith(closing, self.at):
            if self.at >= len(self.text):
                self.start = start
                raise self.fail(f"{closing} is missing")
            self.step()
        self.at += 1

    def bare_unit(self) -> list[Token]:
        """Return the tokens of one argument."""
        first, space = len(self.tokens), self.space
        self.unit()
        held, self.tokens[first:], self.space = self.tokens[first + 1 : -1], [], space
        return [held[0]._replace(space=space), *held[1:]] if held else []

    def piece(self, piece: str) -> None:
        word = piece[1:] if piece[0] == "\\" else symbols.GREEK.get(piece, "")
        if piece == "\n" and not self.tex:
            self.put("break", r"\\")
        elif piece.isspace() or piece in notation.UNSEEN:
            self.space = max(self.space, int(piece.isspace()))
        elif piece in notation.SPACES or word.isspace():
            self.space = 2
        elif piece in ("^", "_"):
            self.script(piece)
        elif piece == "{" and self.tex:
            self.group()
        elif piece in ("{", "}") and not self.tex:
            self.put("sign", "\\" + piece)
        elif piece in notation.SIGNS:
            self.sign(notation.SIGNS[piece])
        elif piece in notation.CONSTANTS:
            self.put("constant", notation.CONSTANTS[piece])
        elif piece in "ΣΠ" and re.compile(r"_\{[^{}]*[=≥]").match(self.text, self.at):
            self.put("sign", r"\sum" if piece == "Σ" else r"\prod")
        elif word in notation.GREEK_WORDS:
            plain = notation.VARIANTS.get(word, word)
            digits = None if self.tex else self.take(DIGITS)
            self.put("name", (word if plain in self.command_names else plain) + (digits[0] if digits else ""))
        elif word == "sqrt":
            self.root()
        elif word in vocabulary.PRINTED or word == "Pr":
            self.put("name" if word == "Pr" else "function", word)
        else:
            self.command(piece)

    def command(self, piece: str) -> None:
        """Read what takes an argument, or only lays out the page."""
        if piece in notation.TWO_ARGUMENTS:
            self.put("sign", notation.TWO_ARGUMENTS[piece])
            self.unit()
            self.unit()
        elif piece in notation.ACCENTS:
            held = self.bare_unit() if piece[0] == "\\" else self.tokens[-1:] and [self.tokens.pop()]
            if not is_one_name(paired(held)):
                raise self.fail("an accent belongs on one letter")
            self.tokens += [held[0]._replace(text=f"{held[0].text}_{notation.ACCENTS[piece]}"), *held[1:]]
        elif piece in notation.UPRIGHT:
            self.upright(piece)
        elif piece in (r"\mathcal", r"\mathscr"):
            if not (letters := self.raw().strip()).isalpha():
                raise self.fail(f"{piece} belongs on letters")
            self.put("name", letters + piece[-3:])
        elif piece in notation.FONTS:
            self.tokens += self.bare_unit()
        elif piece in notation.UNSEEN_ARGUMENT:
            self.raw()
        elif piece in notation.GAPS or piece == r"\hspace":
            if piece == r"\hspace":
                self.raw()
            self.put("gap", r"\quad")
        elif piece in (r"\\", r"\cr", "&"):
            self.separator(piece)
        elif piece in (r"\begin", r"\end"):
            self.block(piece, self.raw())
        elif piece == r"\substack":
            self.blocks.append(("", ";"))
            self.tokens += self.bare_unit()
            del self.blocks[-1:]
        elif size := notation.SIZE.fullmatch(piece):
            self.delimiter(size[1])
        elif piece in (r"\underbrace", r"\overbrace"):
            self.unit()
            if self.ahead() in ("_", "^"):
                self.at += 1
                self.raw()
        elif piece in (r"\sim", r"\lim", r"\propto"):
            raise self.fail("a limit or an asymptotic relation is not read: give the expression alone")
        elif piece == "√":
            self.put("function", "√")
        elif piece == r"\forall":
            self.put("word", "if")
        elif piece in (r"\iint", r"\iiint"):
            self.tokens += [Token("sign", r"\int", self.start)] * piece.count("i")
        elif piece[0] == "\\" and piece[1:].isalpha():
            self.unread(piece, rf"{piece} is not a command that is known: define it with \newcommand, or write it out")
        elif piece.isalpha():
            self.put("name", piece)
        else:
            self.unread(piece, f"{shorten(piece)} has no meaning here")

    def sign(self, sign: str) -> None:
        if sign in ("'", r"\star") and self.tokens and self.tokens[-1].kind == "name":
            name = self.tokens.pop()
            self.tokens.append(name._replace(text=name.text + ("_prime" if sign == "'" else "_star")))
        elif sign == r"\vert" and self.ahead() == "_":
            self.put("sign", r"\at")
        else:
            self.put("sign", sign)

    def group(self) -> None:
        """Read braces, and leave them out where they hold nothing, or one name, sign or bracket."""
        self.at -= 1
        start, held = self.at, self.bare_unit()
        whole = is_bracket(paired(held), "(") or is_one_name(paired(held))
        if texts_of(held) == [","]:
            raise self.fail("write decimals with a point, and no separators")
        if whole or (len(held) <= 1 and not any(token.kind == "number" for token in held)):
            self.tokens += held
        else:
            opening = held[0]._replace(kind="sign", text="{", position=start)
            self.tokens += [opening, *held, Token("sign", "}", self.at - 1)]

    def script(self, sign: str) -> None:
        following = self.ahead()
        if sign == "^" and (following == "(" or not (self.tex or following == "{")) and not self.is_short_script():
            self.put("sign", sign)
            return
        if self.tex and re.compile(r"[0-9]\.?[0-9]").match(self.text, self.at):
            digits = str(re.compile(r"[0-9.]+").findall(self.text, self.at)[0])
            raise self.fail(f"it can be read two ways: {sign}{{{digits}}}, or {sign}{{{digits[0]}}} {digits[1:]}")
        if self.tex or following == "{":
            tex, self.tex = self.tex, True
            held, self.tex = self.bare_unit(), tex
        elif following == "(":
            first, self.at = len(self.tokens), self.at + 1
            self.until(")")
            held, self.tokens[first:] = self.tokens[first:], []
        elif index := self.take(re.compile(r"[0-9]+|[ijkmn](?=[a-z]?\b|[^a-z])|[A-Za-z][A-Za-z0-9]*")):
            held = [Token("number" if index[0].isdigit() else "name", index[0], self.start)]
        else:
            held = self.bare_unit()
        texts = texts_of(held)
        if sign == "^" and set(texts) == {"'"}:
            for text in texts:
                self.sign(text)
        elif sign == "^" and texts == ["*"]:
            self.sign(r"\star")
        else:
            self.put("sign", sign)
            self.tokens += [Token("sign", "{", self.start), *held, Token("sign", "}", self.at - 1)]

    def is_short_script(self) -> bool:
        """Say whether a superscript with no braces has a clear end: an upper limit, or the power in Γ^2(n)."""
        before = "".join(token.text for token in self.tokens[-40:])
        return bool(_LOWER_LIMIT.search(before) or (_POWER_OF_CALL.match(self.text, self.at) and before[-1:] != "e"))

    def root(self) -> None:
        self.put("sign", r"\sqrt")
        if self.ahead() == "[":
            self.at += 1
            self.put("sign", "[")
            self.until("]")
            self.put("sign", "]")
        if self.ahead() == "(":
            raise self.fail(r"write \sqrt{...}, with braces")
        self.unit()

    def delimiter(self, size: str) -> None:
        """Read the bracket after a command that gives its size."""
        sign = self.ahead()
        opened = self.lefts.pop() if size == "right" and self.lefts else None
        if size == "left":
            self.lefts.append(len(self.tokens) if sign == "." else None)
        if sign == ".":
            self.at += 1
        elif self.take(re.compile(r"\||\\r?vert(?![A-Za-z])")):
            if self.ahead() == "_" and (opened is not None or size != "right"):
                if opened is not None:
                    self.tokens.insert(opened, Token("sign", "(", self.start))
                    self.put("sign", ")")
                self.put("sign", r"\at")
            else:
                side = "l" if size == "left" or size[-1] == "l" else "r" if size == "right" or size[-1] == "r" else ""
                self.put("sign", r"\mid" if size == "middle" else rf"\{side}vert")

    def block(self, piece: str, name: str) -> None:
        """Begin or end an environment, and note what its rows mean."""
        if not notation.BLOCKS.fullmatch(name):
            raise self.fail(f"the environment {shorten(name)} holds no formula that can be read")
        if "cases" in name or name == "pmatrix":
            self.put("sign", piece if "cases" in name else "(" if piece == r"\begin" else ")")
        if piece == r"\end":
            if not self.blocks or self.blocks.pop()[0] != name:
                raise self.fail("it ends an environment that is not open")
            return
        self.take(_OPTION)
        if re.match("align(ed)?at|(sub)?array", name):
            self.raw()
        is_stack = re.search("matrix|array", name) and name[:3] != "eqn" and (self.tokens or name != "array")
        stacked = r"\choose" if self.tokens and self.tokens[-1].text == "(" else ";"
        self.blocks.append((name, r"\row" if "cases" in name else stacked if is_stack else ""))

    def separator(self, piece: str) -> None:
        """Read the end of a cell or of a row."""
        row = self.blocks[-1][1] if self.blocks else ""
        if piece != "&":
            self.take(_OPTION)
            self.put("sign" if row else "break", row or r"\\")
        elif row or not self.tex:
            self.put("sign", r"\cell" if row == r"\row" else "," if row else "&")
        else:
            self.put("gap", r"\quad")

    def upright(self, command: str) -> None:
        """Read upright letters: a constant, a function, a name or prose."""
        start, text = self.at, self.raw()
        parts = re.split(r"\$|\\[()]", text)
        for k, part in enumerate(parts):
            words = " ".join(re.sub(r"\\[ ,;:]|~|\\rm\b", " ", part).split())
            is_prose = command.startswith((r"\text", r"\mbox", r"\hbox"))
            is_tight = not is_prose or part == part.strip()
            if k % 2 or not (is_prose or re.fullmatch(r"[A-Za-z ]*", words)):
                inner = _Scanner(part, True, self.known, self.depth + 1).scan()
                self.tokens += [token._replace(position=start) for token in inner]
            elif words in ("e", "i"):
                self.put("constant", words.upper())
            elif words in vocabulary.PRINTED or words in arithmetic.FUNCTIONS:
                self.put("function", words)
            elif words == "mod":
                self.put("sign", r"\bmod")
            elif (name := words.replace(r"\_", "_")).isidentifier() and is_tight and not PHRASE.fullmatch(name):
                self.put("name", name)
            else:
                self.prose(words)
