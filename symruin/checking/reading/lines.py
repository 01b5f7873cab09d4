"""From a file to rows of fields, in each of the ways that its columns might be separated."""

import codecs
import csv
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from symruin.checking.limits import MAX_TABLE_BYTES
from symruin.errors import ModelError
from symruin.parsing.text import shorten

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {b"PK\x03\x04": "a workbook or an archive", b"\xd0\xcf\x11\xe0": "a workbook", b"%PDF": "a PDF"}
_LONGEST_LINE = 50_000
_SUPERSCRIPTS = re.compile("[⁻⁺]?[⁰¹²³⁴-⁹]+")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\xad\x1a"))
_DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-")
_QUOTES = {0x201C: '"', 0x201D: '"', 0x201E: '"', 0x2018: "'", 0x2019: "'"}
# Spaces separate fields, except around = and in "1.2 x 10^-5", "12 %" and "t (years)".
_WORD = re.compile(r"(?:\S|(?<=[=→×·]) | (?=[=→×·%\\/])|(?<=[\\/]) |(?<=\d) [xX*] (?=10)| (?=[(\[][^\W\d]| ?\(%))+")  # noqa: RUF001
_PHRASE = re.compile(r"\S+(?: \S+)*")
_RULES = re.compile(
    r"\\begin\{(?:tabular[x*]\}\{[^{}]*|tabular|longtable|array)\}(?:\[\w*\])?\s*\{(?:[^{}]|\{[^{}]*\})*\}"
    r"|\\(?:begin|end|label|cline|cmidrule(?:\(\w*\))?)\{[^{}]*\}(?:\[[\w!]*\])?"
    r"|\\caption\{(?:[^{}]|\{[^{}]*\})*\}"
    r"|\\(?:hline|toprule|midrule|bottomrule|addlinespace|centering|endhead)\b(?:\[[\w. ]*\])?"
)
_WRAPPERS = re.compile(r"\\(?:text\w*|math\w+|num|bm|emph|mbox|underline|bf|it|rm|bfseries|left|right)\b|\\[()!]|[${}]")
_WORDS = {"times": "x", "cdot": "x", "infty": "inf", "to": "=", "rightarrow": "=", "quad": " "}
# A corner's backslash becomes a slash, which cannot be taken for the start of a command.
_WORDS |= dict.fromkeys(("backslash", "textbackslash", "setminus"), "/")


@dataclass(frozen=True)
class Row:
    """The fields of one line. Where spaces separate them, `spans` holds their positions."""

    line: int
    fields: tuple[str, ...]
    spans: tuple[tuple[int, int], ...] = ()


def read_text(path: Any) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"path must be the name of a file, not {shorten(path)}")
    name = shorten(os.fspath(path), 200)
    try:
        with open(path, "rb") as stream:
            data = stream.read(MAX_TABLE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_TABLE_BYTES:
        raise ModelError(f"{name} is past the limit of {MAX_TABLE_BYTES:,} bytes: split it")
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise ModelError(f"{name} is {kind}, not text: save the table as CSV")
    encodings = [encoding for mark, encoding in _MARKS.items() if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) // 4:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding).rstrip("\0")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise ModelError(f"{name} is not text in UTF-8, UTF-16 or Windows-1252: save the table as CSV")


def _lines(text: str) -> list[str]:
    text = _SUPERSCRIPTS.sub(lambda match: "^" + match.group(), text)
    text = unicodedata.normalize("NFKC", text).translate({**_INVISIBLE, **_DASHES, **_QUOTES})
    lines = re.split("\r\r\n|\r\n|[\r\n\x85\u2028\u2029]", text)
    for number, line in enumerate(lines, 1):
        if len(line) > _LONGEST_LINE:
            raise ModelError(f"line {number} is past the limit of {_LONGEST_LINE:,} characters")
    # A comment above the numbers may be the header. A spreadsheet's #N/A or #REF! is no comment.
    first = next((place for place, line in enumerate(lines) if re.match(r"\s*\d", line)), 0)
    for place, line in enumerate(lines):
        if re.match(r"\s*#(?!N/A|[A-Z/0]+[!?])", line):
            lines[place] = line.replace("#", " ", 1) if place < first and not re.match(r"[\s#]*\d", line) else ""
    return lines


def splittings(text: str) -> Iterator[tuple[str, list[Row]]]:
    """Yield each separator with the rows that it gives, the least ambiguous first. Empty rows are left out."""
    lines = _lines(text)
    if any("&" in line for line in lines):
        yield "&", _kept(_latex(lines))
    for separator in "\t;|,":
        if any(separator in line for line in lines):
            yield separator, _kept(_separated(lines, separator))
    for pattern in (_PHRASE, _WORD):
        found = ((number, list(pattern.finditer(line.expandtabs()))) for number, line in enumerate(lines, 1))
        yield " ", _kept(Row(n, tuple(m.group() for m in ms), tuple(m.span() for m in ms)) for n, ms in found)


def _kept(rows: Iterator[Row]) -> list[Row]:
    """Drop empty rows, rules and Markdown's fences."""
    return [row for row in rows if not re.fullmatch(r"[-=_:+|─━═┼ ]*|```\w*", "".join(row.fields))]


def _separated(lines: list[str], separator: str) -> Iterator[Row]:
    number = 0
    while number < len(lines):
        # A quoted field may run over a few lines. A quote that never closes is an ordinary character.
        ends = range(number + 1, min(number + 5, len(lines)) + 1)
        end = next((end for end in ends if not sum(line.count('"') for line in lines[number:end]) % 2), number + 1)
        end = end if re.search(f'(^|[{separator}]) *"', lines[number]) else number + 1
        fields = next(csv.reader([" ".join(lines[number:end])], delimiter=separator, skipinitialspace=True), [])
        yield Row(number + 1, tuple(map(_unquoted, fields)))
        number = end


def _unquoted(field: str) -> str:
    """Remove what spreadsheets and Markdown put around a value."""
    field = " ".join(field.split())
    field = _plain(field) if field.startswith("$") and field.endswith("$") else field
    return re.sub(r"""^="(.*)"$|^'(.*?)'?$|^\*\*(.*)\*\*$""", r"\1\2\3", field)


def _latex(lines: list[str]) -> Iterator[Row]:
    # After a number, a bare % that still has columns or a row's end behind it is a percentage, not a comment.
    bare = [re.sub(r"(?<![\\\d])%.*|(?<=\d)%(?!\s*(?:&|\\\\)).*", "", line) for line in lines]
    text = _RULES.sub(lambda match: "\n" * match.group().count("\n"), "\n".join(bare))
    ending = r"(\\\\(?:\[[\w. -]*\])?|\\tabularnewline|\n\s*\n)" if "\\\\" in text else "(\n)"
    number = 1
    for place, piece in enumerate(re.split(ending, text)):
        if place % 2 == 0:
            # Lines of prose before a row's first & belong to no row.
            start = piece.rfind("\n", 0, len(piece[: max(piece.find("&"), 0)].rstrip())) + 1
            start += len(piece[start:]) - len(piece[start:].lstrip())
            fields: list[str] = []
            for field in re.split(r"(?<!\\)&", piece[start:]):
                wide = re.match(r"\s*\\multicolumn\{(\d{1,2})\}\{[^{}]*\}", field)
                fields += [_plain(field[wide.end() :]), *[""] * (int(wide[1]) - 1)] if wide else [_plain(field)]
            yield Row(number + piece.count("\n", 0, start), tuple(fields))
        number += piece.count("\n")


def _plain(latex: str) -> str:
    latex = re.sub(r"\\(?:diagbox|backslashbox)\{([^{}]*)\}\{", r"\1\\backslash{", latex)
    latex = re.sub(r"(?<=\w)\\(?=[A-Za-z]\b)", r"\\backslash ", latex)
    latex = re.sub(r"\\phantom\{[^{}]*\}|\\multirow\{[^{}]*\}\{[^{}]*\}", "", latex)
    latex = re.sub(r"\\([A-Za-z]+)", lambda m: _WORDS.get(m[1], m[0] if _WRAPPERS.fullmatch(m[0]) else m[1]), latex)
    return " ".join(re.sub(r"\\[,;: ]|~", " ", _WRAPPERS.sub("", latex)).replace("\\%", "%").split())
