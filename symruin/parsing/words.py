"""Runs of letters on a page: each is a name, a function, a product of several, or prose such as "where"."""

import re
from collections.abc import Collection

from symruin.errors import ModelError
from symruin.parsing import arithmetic, constructs, notation, vocabulary
from symruin.parsing.text import shorten
from symruin.parsing.tokens import Token, ends_operand

DIGITS = re.compile(r"[0-9]+(?![0-9.]*[A-Za-z^])")  # those that end a name in pasted text, as in R1
_WORDS = {
    *notation.GREEK_WORDS,
    *vocabulary.PRINTED,
    *arithmetic.FUNCTIONS,
    *arithmetic.CONSTANTS,
    *constructs.FUNCTIONS,
    "Pi",
}
_PROSE = {
    "where": r"where|with|here|and where|in which",
    "if": r"if|for(?: all| every| any| each)?|when(?:ever)?",
    "provided": r"provided(?: that)?|assuming",
    "otherwise": r"otherwise|else(?:where)?",
    "&": r"and",
    "|": r"or",
    "even": r"(?:is )?even",
    "odd": r"(?:is )?odd",
    "roots": r"(?:is|are) the (?:[a-z]+ ){0,3}(?:root|solution|zero)s?(?: with(?: [a-z]+){1,3} parts?)? (?:of|to)",
}
PHRASE = re.compile("(?:" + "|".join(f"({words})" for words in _PROSE.values()) + r")\b")


class WordScanner:
    """Turns letters into tokens. `tex` says whether they are LaTeX, and `known` has names that are not split."""

    def __init__(self, text: str, tex: bool, known: Collection[str]) -> None:
        self.text, self.tex = text, tex
        self.at = self.start = self.space = 0
        self.tokens: list[Token] = []
        self.command_names = set(re.findall(r"\\([A-Za-z]+)", text))
        self.known = {*known, *(() if tex else re.findall(r"\b([A-Za-z]+)\s*(?:\([^()]*\)\s*)?:?=", text))}
        self.letters = {*self.known, *"cpstuxyz", *re.findall(r"(?<![A-Za-z])[A-Za-z](?![A-Za-z])", text)}

    def put(self, kind: str, text: str) -> None:
        self.tokens.append(Token(kind, text, self.start, self.space))
        self.space = 0

    def fail(self, cause: str) -> ModelError:
        return ModelError(f"cannot read {shorten(self.text[self.start :], 40)}: {cause}")

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.at):
            self.at = match.end()
        return match

    def unread(self, text: str, cause: str) -> None:
        """Refuse what has no meaning, unless it may describe an event in a label. No rule reads its token."""
        if not any(token.kind == "name" and token.text in vocabulary.STATISTICS for token in self.tokens[-100:]):
            raise self.fail(cause)
        self.put("word", "-".join(text.split()))

    def prose(self, words: str) -> None:
        rest = words.lower()
        while rest := rest.lstrip():
            if rest[0] in ",.;:":
                self.put("sign", rest[0].replace(":", ","))
                rest = rest[1:]
            elif phrase := PHRASE.match(rest):
                self.phrase(phrase)
                rest = rest[phrase.end() :]
            else:
                return self.unread(words, f"the words {shorten(words)} are not understood, and are never passed over")

    def phrase(self, phrase: re.Match[str]) -> None:
        meaning = list(_PROSE)[(phrase.lastindex or 1) - 1]
        self.put("word" if meaning.isalpha() else "sign", phrase[0] if meaning == "roots" else meaning)

    def word(self, word: str) -> None:
        """Read a run of letters."""
        digits = None if self.tex else self.take(DIGITS)
        for part in [word + digits[0]] if digits else self.parts(word):
            called = self.text[self.at : self.at + 1] == "("
            if part in vocabulary.PRINTED and part not in self.known:
                self.put("function", part)
            elif len(part) > 1 and part in arithmetic.CONSTANTS and part != "pi" and not called:
                self.put("constant", part)
            else:
                self.put("name", part)

    def parts(self, word: str) -> list[str]:
        """Return the names in a run of letters."""
        if len(word) == 1 or word in self.known or not word.isascii():
            return [word]
        if word in _WORDS and (not self.tex or len(word) > 2 or word == "ln" or not self.command_names):
            return [word]
        if self.tex:
            ending = next((name for name in ("exp", "sin", "cos", "log") if word.endswith(name)), "")
            return [*word.removesuffix(ending), *filter(None, [ending])]
        following = self.text[self.at : self.at + 2]
        if re.fullmatch("_[A-Za-z]", following) and len(word) > 2:
            return [word]
        choices = sorted({*self.letters, *notation.GREEK_WORDS, *vocabulary.PRINTED, "d"} - {""}, key=len, reverse=True)
        parts = re.findall("|".join([*map(re.escape, choices), "."]), word)
        sure = set(parts) <= set(choices) and (len(parts) < 4 or set(parts) <= self.known)
        if len(word) == 2 or (sure and (following[:1] != "(" or len(parts) < 3 or set(parts) <= self.known)):
            return parts
        if len(word) == 3 and following[:1] != "(" and self.tokens and ends_operand(self.tokens[-1]):
            raise self.fail(f"it can be read two ways: as the name {word}, or as {'*'.join(word)}")
        return [word]
