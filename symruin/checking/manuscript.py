"""Find the marks of a LaTeX manuscript, each with the display or the table that it is about."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from symruin.checking.limits import MAX_MANUSCRIPT_FILES, MAX_MANUSCRIPT_TEXT
from symruin.checking.reading.files import read_text
from symruin.errors import ModelError
from symruin.limits import MAX_NESTING
from symruin.parsing.exact import about
from symruin.parsing.macros import COMMENT, Macro, Macros, argument, blanked, expand, take_macros, without_comments
from symruin.parsing.text import shorten
from symruin.quantities import QUANTITIES

_DISPLAYS = "equation|align|alignat|flalign|gather|multline|eqnarray|IEEEeqnarray|displaymath|dmath"
_TABLES = "tabular|tabularx|tabulary|longtable|tblr"
_OPENING = re.compile(rf"\\begin\s*\{{(?:(?P<display>{_DISPLAYS})|(?P<table>{_TABLES}))\*?\}}|\\\[|\$\$")
_CLOSING = re.compile(rf"\\end\s*\{{(?:{_DISPLAYS}|{_TABLES})\*?\}}|\\\]|\$\$")
_PIECE = re.compile(r"\\(?:begin|end)\s*\{[^{}]*\}|\\[A-Za-z]+|\\.|\$\$?", re.DOTALL)
_FILE = re.compile(r"\s*(?:\[[^\]]*\]\s*)?\{([^{}]*)\}|\s+([^\s{}\\]+)")
_INPUTS = (r"\input", r"\include", r"\subfile")
_LABEL = re.compile(r"\\label\s*\{([^{}]*)\}")
_FLOAT = re.compile(r"\\(begin|end)\s*\{(?:sub|sideways|wrap)?table\*?\}")
# What TeX does not read as it stands, and the comments and escapes among which that must be looked for.
_UNREAD = re.compile(
    r"(?P<verbatim>\\begin\s*\{(?P<name>verbatim\*?|Verbatim|lstlisting|minted|comment)\}.*?(?:\\end\s*\{(?P=name)\}|\Z)"
    r"|\\verb\*?(?P<mark>[^A-Za-z\s])[^\n]*?(?P=mark)|\\url\{[^{}\n]*\})|\\let\s*\\\w+\s*=?\s*\\\w+|\\newif\s*\\\w+"
    r"|\\[A-Za-z]+|\\.|%[^\n]*",
    re.DOTALL,
)
_MARK = re.compile(r"%+[^\S\n]*symruin\b(?P<gap>[^\S\n]*:?[^\S\n]*)(?P<rest>(?P<word>[\w-]*)(?P<colon>\s*:)?.*)", re.I)
_FURTHER = re.compile(r"\n[^\S\n]*%+[^\S\n]*(.*)")


@dataclass(frozen=True)
class Mark:
    """The text of a mark and of the model in force, and what they are about.

    `line` is where that begins. With a `fault` nothing can be checked, and `line` is the place of the fault.
    """

    file: str
    line: int
    words: str = ""
    model: str = ""
    kind: Literal["display", "table"] = "display"
    text: str = ""
    label: str = ""
    macros: Macros | None = None
    fault: str = ""


def marks_of(path: Any) -> list[Mark]:
    """Return the marks of a manuscript and of the files that it reads, in order."""
    text = read_text(path)
    reader = _Reader(Path(path).resolve().parent, os.path.dirname(path))
    reader.read(os.fspath(path), text, (Path(path).resolve(),))
    return [*reader.found, *(replace(mark, fault="no display or tabular follows this mark") for mark in reader.waiting)]


def file_in(folder: Path, name: str) -> Path:
    """Return the file that a manuscript names, unless it lies outside the manuscript's folder."""
    try:
        path = (folder / name).resolve()
    except (OSError, ValueError, RuntimeError):
        raise ModelError(f"{shorten(name)} is not the name of a file") from None
    if not path.is_relative_to(folder):
        raise ModelError(f"{shorten(name)} is outside the manuscript's folder, and is not read")
    return path


class _Reader:
    def __init__(self, folder: Path, shown: str) -> None:
        self.folder, self.shown = folder, shown
        self.found: list[Mark] = []
        self.waiting: list[Mark] = []
        self.macros: dict[str, Macro] = {}
        self.environments: dict[str, str] = {}  # what the begin and the end of each stand for
        self.model, self.in_preamble, self.files, self.size = "", False, 0, 0

    def read(self, name: str, text: str, chain: tuple[Path, ...]) -> None:
        """Read one file. `chain` has it and those that it is read from."""
        self.files, self.size = self.files + 1, self.size + len(text)
        if self.files > MAX_MANUSCRIPT_FILES or self.size > MAX_MANUSCRIPT_TEXT:
            limit = f"{MAX_MANUSCRIPT_FILES} files or {MAX_MANUSCRIPT_TEXT:,} characters"
            raise ModelError(f"the manuscript is past the limit of {limit}")
        with about(name):
            source = _Source(name, text)
        marks, done, inline = list(source.marks())[::-1], 0, False
        piece = _PIECE.search(source.plain)
        while piece and piece[0] != r"\endinput" and "".join(piece[0].split()) != r"\end{document}":
            word, start, end = piece[0], piece.start(), piece.end()
            if source.defines(done, start):
                self.macros, done = take_macros(source.text[done:start], self.macros)[0], start
            while marks and marks[-1][0] < start:
                self.take(marks.pop()[1])
            self.in_preamble = word == r"\documentclass" or (self.in_preamble and "{document}" not in word)
            if word == "$" or (word == "$$" and inline):
                inline = word == "$$" or not inline
            elif word in (*_INPUTS, r"\usepackage") and (file := _FILE.match(source.plain, end)):
                for each in (file[1] or file[2] or "").split("," if word == r"\usepackage" else "\0"):
                    self.follow(word, each.strip().strip('"'), Mark(name, source.line(start)), chain)
            elif word in (r"\newenvironment", r"\renewenvironment"):
                end = self.define(source.plain, end)
            elif opening := _OPENING.match(self.meaning(word).lstrip()):
                last, inline = self.end_of(source.plain, piece), False
                while marks and marks[-1][0] < (last or 0):  # one inside a display is about that display
                    self.take(marks.pop()[1])
                self.settle(source, start, last, bool(opening["table"]))
                end = end if last is None or opening["table"] else last
            piece = _PIECE.search(source.plain, end)
        last = piece.start() if piece else len(source.text)
        self.macros = take_macros(source.text[done:last], self.macros)[0]
        for _, mark in (pair for pair in reversed(marks) if pair[0] < last):
            self.take(mark)

    def take(self, mark: Mark) -> None:
        if mark.fault:
            self.found.append(mark)
        elif mark.model:
            self.model = mark.model
        else:
            self.waiting.append(replace(mark, model=self.model))

    def meaning(self, word: str) -> str:
        """Return the body of a macro or an environment, which may open or close a display, or else the word itself."""
        return self.macros[word].body if word in self.macros else self.environments.get(word, word)

    def define(self, text: str, at: int) -> int:
        """Note an environment without arguments that stands for a display, and return where its definition ends."""
        with suppress(ModelError):
            name, at = argument(text, at)
            opening, at = argument(text, at)
            if _OPENING.match(opening.strip()):
                closing, at = argument(text, at)
                self.environments |= {rf"\begin{{{name}}}": opening, rf"\end{{{name}}}": closing}
        return at

    def end_of(self, text: str, first: re.Match[str]) -> int | None:
        """Return where the display or the table that starts with this piece ends, if it does."""
        opened, at = self.meaning(first[0]).strip(), first.end()
        if first[0] in self.macros and _CLOSING.search(opened, 2):  # the display is the macro's argument
            macro = self.macros[first[0]]
            if macro.default is not None and (option := re.compile(r"\s*\[[^\]]*\]").match(text, at)):
                at = option.end()
            try:
                for _ in range((macro.arity or 0) - (macro.default is not None)):
                    at = argument(text, at)[1]
            except ModelError:
                return None
            return at
        depth = 1
        for piece in _PIECE.finditer(text, at):
            meaning = self.meaning(piece[0])
            if meaning.strip() == "$$":
                depth -= opened == "$$"
            else:
                depth += sum(bool(_OPENING.match(w)) - bool(_CLOSING.match(w)) for w in _PIECE.findall(meaning))
            if depth <= 0:
                return piece.end()
        return None

    def settle(self, source: "_Source", start: int, end: int | None, is_table: bool) -> None:
        """Give the waiting marks their display or table."""
        if not self.waiting:
            return
        text, fault = source.plain[start : end or start], "" if end else "it is never ended"
        text = _PIECE.sub(lambda piece: self.environments.get(piece[0], piece[0]), text)
        try:
            # A table keeps its lines, and may be longer than a formula.
            rows = text.split("\n") if is_table else [text]
            text = "\n".join(expand(row, self.macros).replace("\n", " ") for row in map(_single_spaced, rows))
        except ModelError as error:
            fault = str(error)
        label = _LABEL.search(text) or (is_table and _LABEL.search(source.float_at(start)))
        place = Mark(source.name, source.line(start), kind="table" if is_table else "display", text=text, fault=fault)
        place = replace(place, label=label[1].strip() if label else "", macros=self.macros)
        self.found += [replace(place, words=mark.words, model=mark.model) for mark in self.waiting]
        self.waiting.clear()

    def follow(self, command: str, name: str, place: Mark, chain: tuple[Path, ...]) -> None:
        """Read a file that the manuscript names. A package, or a file in the preamble, may be one of TeX's own."""
        is_package = command not in _INPUTS
        try:
            names = [f"{name}.sty"] if is_package else [f"{expand(name, self.macros)}{end}" for end in (".tex", "")]
            paths = [file_in(self.folder, each) for each in names]
            if (path := next(filter(os.path.isfile, paths), None)) is None:
                if is_package or self.in_preamble:
                    return
                raise ModelError(f"there is no file {shorten(names[1])} in the manuscript's folder")
            if path in chain or len(chain) > MAX_NESTING:
                raise ModelError(f"{shorten(name)} reads itself, or is nested more than {MAX_NESTING} deep")
            text = read_text(path)
        except ModelError as error:
            if not is_package:
                self.found.append(replace(place, words=command, fault=str(error)))
                self.found += [replace(mark, fault="what follows this mark is not read") for mark in self.waiting]
                self.waiting.clear()
            return
        self.read(os.path.join(self.shown, os.path.relpath(path, self.folder)), text, (*chain, path))


class _Source:
    """`text` is a file with blanks for what TeX does not read. `plain` has blanks for comments and definitions too."""

    def __init__(self, name: str, text: str) -> None:
        text = re.sub(r"\r+\n?", "\n", text).translate(dict.fromkeys(map(ord, "\ufeff\u200b\u2060\xad")))
        self.name, self.text = name, _as_read(text.replace("\xa0", " "))
        self.uncommented, self.plain = without_comments(self.text), take_macros(self.text)[1]
        self.checked = 0

    def line(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def defines(self, start: int, end: int) -> bool:
        """Say whether a macro is defined between two positions. They are asked for in order."""
        start, self.checked = max(start, self.checked), end
        return self.plain[start:end] != self.uncommented[start:end]

    def float_at(self, position: int) -> str:
        """Return the text of the float in which a position lies, if there is one."""
        before, after = list(_FLOAT.finditer(self.plain, 0, position)), _FLOAT.search(self.plain, position)
        return self.plain[before[-1].end() : after.start()] if before and before[-1][1] == "begin" and after else ""

    def marks(self) -> Iterator[tuple[int, Mark]]:
        """Yield the position of each mark. One that gives a model has only that."""
        for comment in COMMENT.finditer(self.text):
            if not (match := _MARK.fullmatch(comment[0])):
                continue
            word, words, end = match["word"].lower(), match["rest"].rstrip(), comment.end()
            is_known = word in ("model", "identity") or word.replace("-", "_") in QUANTITIES
            if not (":" in match["gap"] or match["colon"] or (is_known and re.fullmatch(r"\S+( +-.*)?", words))):
                continue
            while (more := _FURTHER.match(self.text, end)) and (words.endswith("\\") or re.match(r"--?[a-z]", more[1])):
                words, end = words.removesuffix("\\") + " " + more[1].rstrip(), more.end()
            mark = Mark(self.name, self.line(comment.start()), words)
            if word.strip("-") == "model":
                mark = replace(mark, words="", model=words[len(word) :].lstrip(" \t:") + " ")
            elif match["colon"] and not is_known:
                mark = replace(mark, fault="a mark starts with 'symruin:' or 'symruin model:'")
            elif more and _OPENING.match(more[1]):  # its display is commented out
                continue
            yield comment.start(), mark


def _as_read(text: str) -> str:
    r"""Return text with blanks for what is verbatim, and for what stands between \iffalse and its \else or \fi."""
    spans, depth, start = [], 0, 0
    for piece in _UNREAD.finditer(text):
        word = piece[0]
        if depth:
            opens = word.startswith(r"\if") and word not in (r"\iff", r"\ifthenelse")
            depth += opens - (word == r"\fi" or (word == r"\else" and depth == 1))
            spans += [] if depth else [(start, piece.end())]
        elif word == r"\iffalse":
            depth, start = 1, piece.start()
        elif piece["verbatim"]:
            spans.append(piece.span())
    return blanked(text, spans)


def _single_spaced(text: str) -> str:
    """Return text with one blank for several, since those of comments and of alignment count towards its limit."""
    return re.sub(r"\s+", " ", text)
