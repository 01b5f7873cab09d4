import json
import re
import shutil
import subprocess

import pytest

import symruin as sr
from symruin.cli import main
from tests.support import ROOT

MODEL = '% symruin model: --claims "exponential(rate=mu)" --intensity lambda --premium-rate c\n'
NUMBERS = '% symruin model: --claims "exponential(rate=2)" --intensity 3 --premium-rate 2\n'
RIGHT, WRONG = r"\psi(0) = \frac{\lambda}{c\mu}", r"\psi(0) = \frac{\lambda}{\mu}"
MARK, IDENTITY = "% symruin: ruin-probability\n", "% symruin: identity\n"
# 3/4 exp(-u/2)
TABLE = "\\begin{tabular}{rr}\n$u$ & $\\psi(u)$ \\\\ \\hline\n0 & 0.7500 \\\\\n2 & %s \\\\\n\\end{tabular}\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **others):
        for name, content in {"paper.tex": text, **others}.items():
            (tmp_path / "paper" / name).parent.mkdir(exist_ok=True, parents=True)
            (tmp_path / "paper" / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return sr.proofread(tmp_path / "paper/paper.tex")

    return read


def statuses(report):
    return [finding.status for finding in report.findings]


@pytest.mark.slow
def test_the_example_has_two_slips_and_the_readme_shows_them(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert main(["proofread", "examples/paper.tex"]) == 1
    output = capsys.readouterr().out.replace("examples\\", "examples/")
    verdicts = re.findall(r"^\S+ (\S+): (\w+)$", output, re.MULTILINE)
    assert len(verdicts) == 10
    assert [pair for pair in verdicts if pair[1] not in ("proved", "agrees")] == [
        ("eq:mean", "refuted"),
        ("eq:example", "refuted"),
    ]
    shown = (ROOT / "README.md").read_text(encoding="utf-8").split("proofread examples/paper.tex\n")[1].split("```")[0]
    assert {line for line in shown.splitlines() if line.strip() != "..."} <= set(output.splitlines())


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_example_compiles_to_two_pages(tmp_path):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", str(ROOT / "examples/paper.tex")]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "(2 pages" in done.stdout


def test_a_finding_has_its_place_its_label_and_the_repair(read):
    report = read(f"{MODEL}{MARK}so $a$$b$\\\\[2pt]\n\\begin{{equation}}\n{WRONG} \\label{{eq:a}}\n\\end{{equation}}")
    (finding,) = report.findings
    assert (finding.line, finding.label, finding.status, bool(report)) == (4, "eq:a", "refuted", False)
    assert re.search(r"paper\.tex:4: eq:a: refuted\n", str(report))
    assert finding.repair in finding.hint
    assert read(f"{MODEL}{MARK}\\[ \\psi(0) = {finding.repair} \\]")


@pytest.mark.parametrize(
    "form",
    [
        "\\[ @ \\]",
        "$$@$$",
        "\\begin{align*}\n  & @ % not \\end{align*}\n\\end{align*}",
        "\\begin{subequations}\\begin{gather} @ \\end{gather}\\end{subequations}",
        "\\newcommand{\\be}{\\begin{equation}}\\def\\ee{\\end{equation}}\n\\be @ \\ee",
        "\\newcommand{\\eq}[2]{\\begin{equation}\\label{#1} #2\\end{equation}}\n\\eq{a}{@}",
        "\\newenvironment{eq}{\\begin{equation}}{\\end{equation}}\\begin{eq} @ \\end{eq}",
        "\\verb|\\[|\n\\begin{verbatim}\n\\[ 1 \\]\n% symruin: identity\n\\end{verbatim}\n\\[ @ \\]",
        "\\iffalse\n% symruin: identity\n\\ifx\\a\\b\\fi \\[ 1 \\] \\fi 5\\% \\[ @ \\]",
        "% symruin: identity\n% \\[ 1 = 2 \\]\n% symruin checks this\n\\[ @ \\]\\end{document}\n% symruin: identity",
    ],
)
def test_the_next_display_is_found(read, form):
    assert statuses(read(MODEL + MARK + form.replace("@", RIGHT))) == ["proved"]


@pytest.mark.parametrize(
    "marks",
    [
        MODEL.replace("\n", "\r\n") + MARK.replace("\n", "\r\n"),
        MODEL.replace("\n", "\r") + MARK.replace("\n", "\r"),
        MODEL.replace(" --intensity", "\n%    --intensity") + "  %%SymRuin : ruin_probability  % as in (3)\n",
        MODEL.replace(" lambda", " \\\n% lambda").replace("n model:", "n: model") + "% symruin ruin-probability\n",
        MODEL.replace('"e', "\u201ce").replace(')"', ")\u201d").replace(" ", "\xa0") + MARK,
        MODEL.replace("rate c", "rate 7") + MARK.replace("\n", " --premium-rate c\n"),
        NUMBERS + MODEL.replace(" model:", ": ruin-probability"),
    ],
)
def test_marks_as_they_are_typed(read, marks):
    assert statuses(read(f"{marks}\\[ {RIGHT} \\]")) == ["proved"]


def test_a_mark_inside_a_display_is_about_that_display(read):
    assert statuses(read(f"{MODEL}\\[\n{MARK}{RIGHT} \\] \\[ {WRONG} \\]")) == ["proved"]


def test_macros_and_models_hold_until_the_next(read):
    display = f"{MARK}\\[ \\psi(0) = \\ratio{{\\lambda}} \\]\n"
    text = (
        f"\\usepackage{{amsmath,mine}}{MODEL}{display}\\renewcommand{{\\ratio}}[1]{{3/4}}\n{display}{NUMBERS}{display}"
    )
    report = read(text, **{"mine.sty": r"\newcommand{\ratio}[1]{\frac{#1}{c\mu}}"})
    assert statuses(report) == ["proved", "refuted", "proved"]


def test_an_option_of_a_mark_takes_the_place_of_the_models(read):
    marks = {
        "--loading a": r"\psi(0) = \frac{1}{1 + a}",
        "--waits 'exponential(rate=a)'": r"\psi(0) = \frac{a}{c\mu}",
        "-u 0": r"\frac{\lambda}{c\mu}",
    }
    text = "".join(f"% symruin: ruin-probability {mark}\n\\[ {display} \\]\n" for mark, display in marks.items())
    assert statuses(read(MODEL + text)) == ["proved"] * 3
    assert read(MODEL.replace("\n", " -u 1\n") + f"% symruin: ruin-probability -u 0\n\\[ {RIGHT} \\]")


def test_each_link_of_a_chain_is_checked(read):
    chain = r"\[ (a + b)^2 = a^2 + %s + b^2 = a(a + %s) + b^2 \]"
    right, middle, carried = read(
        IDENTITY.join(["", chain % ("2ab", "2b"), chain % ("ab", "2b"), chain % ("ab", "b")]).replace("]%", "]\n%")
    ).findings
    assert right.status == "proved"
    assert [verdict.status for verdict in middle.verdicts] == ["refuted", "proved"]
    assert middle.hint.startswith("link 1 of 2")
    assert "link 2" not in middle.hint
    assert "link 2 of 2: it holds, and carries the slip on" in carried.hint


def test_several_identities_and_the_prose_between_them(read):
    rows = r"(a+b)^2 &= a^2+2ab+b^2 && \text{by \eqref{a}} \\ \intertext{and so} (a-b)^2 &= a(a-b) \\ &\quad %s b(b-a)."
    right, wrong = read("".join(f"{IDENTITY}\\begin{{align}}{rows % sign}\\end{{align}}\n" for sign in "+-")).findings
    assert (right.status, wrong.status) == ("proved", "refuted")
    assert "and so" in right.remark
    assert wrong.hint.startswith("link 2 of 2")


@pytest.mark.parametrize(
    ("mark", "display"),
    [
        ("scale-function --delta q", r"W^{(q)}(x) = \frac{(\mu+\rho)e^{\rho x} - (\mu-R)e^{-Rx}}{c(\rho+R)}"),
        (r"ruin-probability --intensity \alpha", r"\frac{\alpha}{c\mu} = \psi(0)"),
        ("deficit-density", r"g(y \mid 0) = \frac{\lambda}{c} e^{-\mu y}"),
    ],
)
def test_a_label_gives_arguments(read, mark, display):
    assert statuses(read(f"{MODEL}% symruin: {mark}\n\\[ {display} \\]")) == ["proved"]


def test_numbers_in_infinite_time_are_compared_at_a_positive_loading(read):
    model = MODEL.replace("exponential(", "gamma(3/2, ")
    display = r"\[ g(0, y) = \frac{\lambda}{c} \frac{\Gamma(3/2, \mu y)}{\Gamma(3/2)} \]"
    assert read(f"{model}% symruin: deficit-density\n{display}")


def test_an_equation_that_is_not_checked_is_named(read):
    (finding,) = read(f"{MODEL}{MARK}\\[ {RIGHT}, \\quad k = 2c \\]").findings
    assert "k is not used" in str(finding)


def test_a_table_is_checked_with_the_label_of_its_float(read):
    model = NUMBERS.replace("\n", " --where 'a = 2'\n")
    floats = [f"{MARK}\\begin{{table}}\n{TABLE % x}\\label{{tab:{x}}}\\end{{table}}\n" for x in ("0.2759", r"\slip")]
    right, wrong = read(r"\def\slip{0.2795}" + model + "".join(floats)).findings
    assert (right.status, right.line, right.label) == ("agrees", 4, "tab:0.2759")
    assert (wrong.status, wrong.line) == ("refuted", 12)
    assert wrong.hint.startswith("line 15, u = 2: write 0.2759 for 0.2795")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{MARK}\\[ \\psi(0) = \\unheardof \\]", "unheardof"),
        (f"{MARK}\\[ \\psi(0) = \\lambda/c\\mu \\]", "two ways"),
        (f"{MARK}\\def\\a{{\\a\\a}}\\[ \\a \\]", "calls itself"),
        (f"{MARK}\\begin{{equation}} {RIGHT}", "never ended"),
        (f"% symruin: ruin-probabilty\n\\[ {RIGHT} \\]", "did you mean"),
        (f"% symruin: ruin-probability --help\n\\[ {RIGHT} \\]", "unrecognized"),
        (f"% symruin: ruin-probability --where 'a\n\\[ {RIGHT} \\]", "quotation mark"),
        (f"% symruin: ruin-probability -u __import__('os')\n\\[ {RIGHT} \\]", "unknown function"),
        ("% symruin modle: --claims x", "a mark starts with"),
        (f"{IDENTITY}\\[ f(x) = x \\]", "two sides"),
        (IDENTITY + TABLE % 1, "a tabular follows"),
        ("\\input{absent}", "no file"),
        ("\\input{paper}", "reads itself"),
    ],
)
def test_what_cannot_be_read_is_a_finding_and_the_rest_is_checked(read, text, cause):
    first, second = read(f"{MODEL}{text}\n{MARK}\\[ {RIGHT} \\]").findings
    assert (first.status, second.status) == ("undecided", "proved")
    assert cause in first.hint


def test_a_mark_needs_a_model_and_a_display(read):
    first, second = read(f"{MARK}\\[ {RIGHT} \\]\n{IDENTITY}").findings
    assert "no model" in first.hint
    assert (second.line, "no display" in second.hint) == (3, True)
    with pytest.raises(sr.ModelError, match="has no mark"):
        read(f"\\[ {RIGHT} \\]")


def test_input_is_followed(read):
    start = "\\documentclass{article}\\input{glyphtounicode}\\input macros\n\\begin{document}\n"
    files = {
        "macros.tex": r"\def\m{\mu}",
        "parts/one.tex": f"é\n{MARK}\\[ \\psi(0) = \\lambda/(c\\m) \\]".encode("cp1252"),
    }
    first, second = read(f"{start}{MODEL}\\include{{parts/one}}\n{MARK}\\[ {RIGHT} \\]", **files).findings
    assert (first.file.replace("\\", "/").endswith("paper/parts/one.tex"), first.line, first.status) == (
        True,
        3,
        "proved",
    )
    assert (second.file.endswith("paper.tex"), second.line, second.status) == (True, 6, "proved")


def test_no_file_outside_the_folder_is_read(read, tmp_path):
    outside = tmp_path / "outside.tex"
    outside.write_text(f"{IDENTITY}\\[ 1 + 1 = 2 \\]")
    (tmp_path / "paper").mkdir()
    (tmp_path / "paper/link.tex").symlink_to(outside)
    report = read("".join(f"\\input{{{name}}}\n" for name in ("../outside", outside.as_posix(), "link")))
    assert statuses(report) == ["undecided"] * 3
    assert all("outside the manuscript's folder" in finding.hint for finding in report.findings)


def test_a_file_of_claims_must_lie_in_the_folder(read, tmp_path):
    (tmp_path / "amounts.csv").write_text("1\n2\n6\n")
    mark = "% symruin: ruin-probability --claims-file {} --intensity 2 --premium-rate 8\n\\[ \\psi(0) = 3/4 \\]\n"
    within, outside = read(
        mark.format("amounts.csv") + mark.format("../amounts.csv"), **{"amounts.csv": "1\n2\n6\n"}
    ).findings
    assert within, within
    assert "outside the manuscript's folder" in outside.hint


@pytest.mark.parametrize(("displays", "status"), [([RIGHT], 0), (["\\odd", WRONG], 1), ([RIGHT, "\\odd"], 3), ([], 2)])
def test_the_command(displays, status, tmp_path, capsys):
    path = tmp_path / "paper.tex"
    path.write_text(MODEL + "".join(f"{MARK}\\[ {display} \\]\n" for display in displays))
    assert main(["proofread", str(path), "--format", "json"]) == status
    if displays:
        record = json.loads(capsys.readouterr().out)
        assert record["format"] == 1
        assert [finding["line"] for finding in record["findings"]] == [3, 5][: len(displays)]
        assert {"file", "label", "status", "hint", "repair"} <= record["findings"][0].keys()
