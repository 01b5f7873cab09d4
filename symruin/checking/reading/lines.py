"""From text to a grid, in each of the ways that its columns might be separated."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator

from symruin.checking.reading.grid import Field, Grid, Row
from symruin.checking.reading.latex import plain, tabular_rows
from symruin.errors import ModelError

SEPARATORS = "\t;|,"
_LONGEST_LINE = 50_000
_SUPERSCRIPTS = re.compile("[⁻⁺]?[⁰¹²³⁴-⁹]+|(?<=\\d)[ᵃᵇᶜᵈ]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\xad\x1a"))
_DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-")
_QUOTES = {0x201C: '"', 0x201D: '"', 0x201E: '"', 0x2018: "'", 0x2019: "'"}
_BOXES = dict.fromkeys(range(0x2500, 0x2580), "-") | dict.fromkeys(map(ord, "│┃┆┊║"), "|")
_CHARACTERS = {**_INVISIBLE, **_DASHES, **_QUOTES, **_BOXES, 0x2044: "/"}
_RULE = re.compile(r"(?!--?$)[-=_:+| ]*|```\w*")  # one or two dashes mark a missing value
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|#+\s*(?:[,;\t]|$))")
# Spaces separate words, except around = and in "1.2 x 10^-5", "1.2 (-5)", "< 1", "12 %", "t (years)" and "f(u, t)".
_JOINS = (
    r"(?<=[=→×·<>≤≥\\/]) | (?=[=→×·%\\/])|(?<=\d) [xX*] (?=10)| (?=[(\[][^\W\d]| ?\(%|\([-+]\d+\))"  # noqa: RUF001
    r"|(?<=[,;]) (?=[^()]{1,20}\))"
)
PHRASES = re.compile(r"\S+(?: \S+)*")
WORDS = re.compile(rf'"[^"]*"(?!\S)|(?:\S|{_JOINS})+')
DIGIT_GROUP = r"(?:(?<=[.,]\d{3})|(?<=[.,]\d{3} \d{3})|(?<=[.,]\d{3} \d{3} \d{3})) (?=\d{1,3}(?![\d.,]))"
_GROUPED_WORDS = re.compile(rf"(?:\S|{_JOINS}|{DIGIT_GROUP})+")


def normal(text: str) -> str:
    """Return text with one spelling for each dash, quote, space and exponent."""
    if text.isascii():
        return text.replace("\x1a", "")
    text = _SUPERSCRIPTS.sub(lambda match: "^" + match.group(), text)
    return unicodedata.normalize("NFKC", text).translate(_CHARACTERS)


def lines_of(text: str) -> list[str]:
    """Return the lines, of which the comments are made empty."""
    lines = re.split("\r\r\n|\r\n|[\r\n\x85\u2028\u2029]", normal(text))
    for number, line in enumerate(lines, 1):
        if len(line) > _LONGEST_LINE:
            raise ModelError(f"line {number} is past the limit of {_LONGEST_LINE:,} characters")
    first = next((place for place, line in enumerate(lines) if re.match(r"[\s|]*\d", line)), None)
    if first is None and any(re.match(r"#\d", line) for line in lines):  # the rows are numbered #1, #2
        return lines
    # A comment above the numbers may be the header, or the first of several headings such as "# u = 0".
    comments = [place for place, line in enumerate(lines) if "#" in line and _COMMENT.match(line)]
    set_above = {word for place in comments if place < (first or 0) for word in re.findall(r"\b(\w+) ?=", lines[place])}
    for place in comments:
        line = lines[place]
        is_kept = place < (first or 0) or set_above.intersection(re.findall(r"\b(\w+) ?=", line))
        lines[place] = (
            re.sub("#+", lambda marks: " " * len(marks[0]), line, count=1)
            if is_kept and not re.match(r"[\s#]*\d", line)
            else ""
        )
    return lines


def grids(text: str) -> Iterator[Grid]:
    """Yield the grid that each separator gives, the least ambiguous first."""
    lines = lines_of(text)
    if any("&" in line for line in lines):
        yield Grid(_without_rules(tabular_rows(lines)), "&")
    for separator in SEPARATORS:
        if any(separator in line for line in lines):
            yield separated(lines, separator)
    yield spaced(lines, PHRASES)
    yield spaced(lines, WORDS)
    if re.search(DIGIT_GROUP, "\n".join(lines)):
        yield spaced(lines, _GROUPED_WORDS)


def spaced(lines: list[str], pattern: re.Pattern[str]) -> Grid:
    """Return the grid whose fields are the matches of a pattern."""
    rows = []
    for number, line in enumerate(lines, 1):
        found = pattern.finditer(line.expandtabs().removesuffix("  \\"))
        fields = tuple(Field(_bare(m[0]), *m.span(), number, quoted=m[0][0] == '"') for m in found)
        rows.append(Row(number, fields, len(fields)))
    return Grid(_without_rules(rows), " ")


def separated(lines: list[str], separator: str) -> Grid:
    """Return the grid of a file such as CSV."""
    rows, number = [], 0
    while number < len(lines):
        line, end = lines[number], number + 1
        if '"' in line:
            # A quoted field may run over a few lines. A quote that never closes is an ordinary character.
            if line.count('"') % 2 and re.search(f'(^|[{separator}]) *"', line):
                ends = range(end, min(number + 5, len(lines)) + 1)
                end = next((stop for stop in ends if not "".join(lines[number:stop]).count('"') % 2), end)
            texts = next(csv.reader([" ".join(lines[number:end])], delimiter=separator, skipinitialspace=True), [])
        else:
            texts = line.split(separator)
        texts = _rejoined(texts, separator) if "(" in line and '"' not in line else texts
        fields = [
            Field(text, place, place + 1, number + 1, "", place == 0 and line[0] == '"')
            for place, text in enumerate(map(_bare, texts))
            if text or line == '""'  # which is how a missing value is written in a file of one column
        ]
        rows.append(Row(number + 1, tuple(fields), len(texts)))
        number = end
    return Grid(_without_rules(rows), separator)


def _rejoined(texts: list[str], separator: str) -> list[str]:
    """Put together a title such as psi(u,t) that was split for want of quotes."""
    for place, text in enumerate(texts):
        if re.search(r"\w\([^()]*$", text):
            ends = range(place + 1, min(place + 4, len(texts)))
            if end := next((end for end in ends if re.match(r"[^()]*\)", texts[end])), None):
                texts[place : end + 1] = [separator.join(texts[place : end + 1])]
    return texts


def _without_rules(rows: Iterable[Row]) -> list[Row]:
    """Drop empty rows, rules and Markdown's fences."""

    def is_rule(row: Row) -> bool:
        return row.fields[0].text[:1] in tuple("-=_:+|`") and bool(_RULE.fullmatch("".join(row.texts)))

    return [row for row in rows if row.fields and not is_rule(row)]


def _bare(text: str) -> str:
    """Remove what spreadsheets and Markdown put around a value."""
    text = " ".join(text.split())
    if not text or (text[0] not in "=\"'*`_" and "$" not in text):
        return text
    text = re.sub(r"""^=?"(.*)"$|^'(.*?)'?$|^(\*\*?|`|__?)(?![*_`])(.+)\3$""", r"\1\2\4", text)
    return plain(text) if text.count("$") > 1 else text
