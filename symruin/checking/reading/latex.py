"""From a LaTeX `tabular` to rows of plain fields."""

import re

from symruin.checking.reading.grid import Field, Row, spanned

_INSIDE = r"(?:[^{}]|\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\})*"
_GROUP, _OPTION = rf"\s*\{{{_INSIDE}\}}", r"(?:\[[^\[\]&]*\])?"
# Commands that print nothing of the table, by the number of arguments that go with them.
_UNPRINTED = {
    0: "hline hdashline toprule midrule bottomrule addlinespace centering endhead endfirsthead endfoot endlastfoot"
    " morecmidrules strut bigstrut hfill noindent tiny scriptsize footnotesize small normalsize large footnotemark",
    1: "label cline cdashline hhline Xhline noalign rowcolor cellcolor color textcolor hspace vspace phantom hphantom"
    " vphantom footnote tablefootnote tnote cite citep rotatebox raisebox scalebox parbox",
    2: "rule setlength addtolength renewcommand resizebox",
    3: "specialrule",
}
_DROPPED = re.compile(
    "|".join(
        rf"\\(?:{names.replace(' ', '|')})(?![A-Za-z])\*?{_OPTION}{_GROUP * count}"
        for count, names in _UNPRINTED.items()
    )
    + rf"|\\cmidrule{_OPTION}(?:\([^()]*\))?{_GROUP}"
)
_EDGE = re.compile(
    rf"\\begin\{{(?:(?:tabular[xy*]|subtable|minipage)\}}{_OPTION}{_GROUP}|(?:tabular|longtable|array|tblr)\}})"
    rf"{_OPTION}(?:{_GROUP})?|\\(?:begin|end)\{{[^{{}}]*\}}{_OPTION}"
)
# A cell of several lines.
_STACK = re.compile(
    rf"\\(?:makecell|shortstack|thead){_OPTION}(?P<lines>{_GROUP})"
    rf"|\\begin\{{tabular\}}{_OPTION}\{{(?:@\{{\}})?[lcr](?:@\{{\}})?\}}(?P<rows>[^&]{{0,300}}?)\\end\{{tabular\}}"
)
_CAPTION = re.compile(rf"\\(?:sub)?caption\*?{_OPTION}({_GROUP})")
_FLOAT = re.compile(r"\\begin\{(?:sub|sideways|long)?table\*?\}")
_WIDE = re.compile(rf"\\multicolumn\s*\{{?(\d{{1,2}})\}}?{_GROUP}")
_TALL = re.compile(rf"\\multirow{_OPTION}\s*\{{(-?\d{{1,3}})[.\d]*\}}{_OPTION}(?:\*|{_GROUP}){_OPTION}")
_WRAPPERS = re.compile(
    r"\\(?:text\w*|math\w+|num|tablenum|bm|boldsymbol|boldmath|emph|mbox|underline|bf|it|rm|em|bfseries|itshape"
    r"|[lr]lap|left|right|[bB]igg?[lr]?|displaystyle|ensuremath|operatorname)\b|\\[()!]|[${}]"
)
_WORDS = {"times": "x", "cdot": "x", "infty": "inf", "to": "=", "rightarrow": "=", "quad": " ", "qquad": " "}
_WORDS |= {"le": "≤", "leq": "≤", "ge": "≥", "geq": "≥", "textless": "<", "textgreater": ">", "textsuperscript": "^"}
_WORDS |= {"ast": "*", "star": "*", "dag": "†", "dagger": "†", "ddag": "‡", "ddagger": "‡", "pm": "±"}
_WORDS |= dict.fromkeys(("dots", "ldots", "cdots", "vdots"), "...")
_WORDS |= dict.fromkeys(("textendash", "textemdash", "textminus"), "-")
# A corner's backslash becomes a slash, which cannot be taken for the start of a command.
_WORDS |= dict.fromkeys(("backslash", "textbackslash", "setminus", "diagdown"), "/")


def tabular_rows(lines: list[str]) -> list[Row]:
    """Return the rows, with each caption as a row above its table."""
    # After a number, a bare % that still has columns or a row's end behind it is a percentage, not a comment.
    text = "\n".join(re.sub(r"(?<![\\\d])%.*|(?<=\d)%(?!\s*(?:&|\\\\)).*", "", line) for line in lines)
    captions, points = _captions(text), _points(text)
    ending = r"(\\\\\*?(?:\[[\w. -]*\])?|\\tabularnewline|\n[ \t]*\n|\0)" if "\\\\" in text else "([\n\0])"
    text = _STACK.sub(lambda match: (match["lines"] or match["rows"] or "").replace("\\\\", " "), text)
    # The lines are kept for their numbers, and \1 keeps one that is emptied from ending a row.
    for pattern, mark in ((_CAPTION, "\0"), (_EDGE, "\0"), (_DROPPED, "")):
        text = pattern.sub(lambda match, mark=mark: mark + "\n\1" * match[0].count("\n"), text)  # type: ignore[misc]
    rows: list[Row] = []
    spans: list[tuple[Field, range]] = []
    number = 1
    for place, piece in enumerate(re.split(ending, text)):
        piece = piece.replace("\1", "")
        if place % 2 == 0 and piece.strip():
            # Lines of prose before a row's first & belong to no row.
            start = piece.rfind("\n", 0, len(piece[: max(piece.find("&"), 0)].rstrip())) + 1
            start += len(piece[start:]) - len(piece[start:].lstrip())
            line = number + piece.count("\n", 0, start)
            while captions and captions[0][0] <= line:
                rows.append(captions.pop(0)[1])
            while points[1:] and points[1][0] <= line:
                points.pop(0)
            rows.append(_with_points(_row(piece[start:], line, len(rows), spans), points[0][1]))
        number += piece.count("\n")
    return spanned(rows, spans)


def _captions(text: str) -> list[tuple[int, Row]]:
    """Return each caption, with the line on which its float begins."""
    found = []
    floats = [match.start() for match in _FLOAT.finditer(text)]
    for match in _CAPTION.finditer(text):
        start = max((start for start in floats if start < match.start()), default=match.start())
        line = text.count("\n", 0, match.start()) + 1
        if words := plain(match[1]):
            found.append((text.count("\n", 0, start) + 1, Row(line, (Field(words, 0, 1, line),), 1)))
    return found


def _points(text: str) -> list[tuple[int, dict[int, str]]]:
    """Return the line of each preamble, and the columns after which it prints a decimal mark, as in r@{.}l."""
    found: list[tuple[int, dict[int, str]]] = [(0, {})]
    for match in re.finditer(rf"\\begin\{{(?:tabular|longtable|array)\}}{_OPTION}\s*\{{({_INSIDE})\}}", text):
        preamble = re.sub(rf"\*\{{(\d\d?)\}}\{{({_INSIDE})\}}", lambda repeat: repeat[2] * int(repeat[1]), match[1])
        letters = re.sub(rf"@\{{\$?([.,])\$?\}}|{_GROUP}|[^A-Za-z]", r"\1", preamble)
        marks = {mark.start() - count - 1: mark[0] for count, mark in enumerate(re.finditer("[.,]", letters))}
        found.append((text.count("\n", 0, match.start()) + 1, marks))
    return found


def _with_points(row: Row, marks: dict[int, str]) -> Row:
    fields: list[Field] = []
    for each in row.fields:
        if (mark := marks.get(each.start - 1)) and each.text[0].isdigit():
            whole = fields.pop().text if fields and fields[-1].start == each.start - 1 else ""
            each = each._replace(text=whole + mark + each.text, start=each.start - 1)
        fields.append(each)
    return row._replace(fields=tuple(fields))


def _row(latex: str, line: int, place: int, spans: list[tuple[Field, range]]) -> Row:
    fields, column = [], 0
    for cell in re.split(r"(?<!\\)&", latex):
        wide, tall = _WIDE.search(cell), _TALL.search(cell)
        end = column + (max(int(wide[1]), 1) if wide else 1)
        if text := plain(_TALL.sub("", _WIDE.sub("", cell))):
            fields.append(Field(text, column, end, line))
            if tall:
                count = int(tall[1])
                covered = range(place, place + count) if count > 0 else range(place + count + 1, place)
                spans.append((fields[-1], covered))
        column = end
    return Row(line, tuple(fields), column)


def plain(latex: str) -> str:
    r"""Return a cell as it would be typed without LaTeX.

    >>> plain(r"$\mathbf{3.4 \times 10^{-1}}$"), plain(r"\diagbox{$t$}{$\theta$}")
    ('3.4 x 10^-1', 't/theta')
    """
    latex = re.sub(rf"\\(?:diagbox|backslashbox){_OPTION}\{{({_INSIDE})\}}\{{", r"\1\\backslash{", latex)
    latex = re.sub(r"\\(?:[dts]|nice)?frac\{(\w+)\}\{(\w+)\}", r"{\1/\2}", _DROPPED.sub("", latex))
    latex = re.sub(r"(?<=\w)\\(?=[A-Za-z]\b)", r"\\backslash ", latex)
    latex = re.sub(r"\\([A-Za-z]+)", lambda m: _WORDS.get(m[1], m[0] if _WRAPPERS.fullmatch(m[0]) else m[1]), latex)
    latex = re.sub(r"\\[,;: ]|~", " ", _WRAPPERS.sub("", latex))
    return " ".join(re.sub(r"\\([%_&#])", r"\1", latex).split())
