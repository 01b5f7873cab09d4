"""Every name of a symbol compiles with amsmath alone, and reads as it was typed."""

import shutil
import subprocess
import unicodedata

import pytest
import sympy as sp
from sympy.printing.latex import greek_letters_set, modifier_dict, other_symbols, tex_greek_dictionary

from symruin import Formula

WORDS = ["größe", "prämie", "durée", "año", "façade", "højde", "Łódź", "naïve", "škoda", "local"]


def latex(name):
    return Formula(sp.Symbol(name) ** 2).latex()


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("varkappa_1", r"\text{varkappa}_{1}"),
        ("xscr", r"\text{xscr}"),
        ("größe", r"\text{gr\"{o}{\ss}e}"),
        ("θ_1", r"\theta_{1}"),
        ("Ω", r"\Omega"),
        ("xbar", r"\bar{x}"),
    ],
)
def test_a_name(name, shown):
    assert Formula(sp.Symbol(name)).latex() == shown


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex and pdftotext")
def test_every_name_compiles_and_words_read_back(tmp_path):
    letters = [*greek_letters_set, *other_symbols, *tex_greek_dictionary]
    letters += [chr(k) for k in (*range(0xC0, 0x180), *range(0x391, 0x3F6))]
    names = [form.format(letter) for letter in letters for form in ("{}", "{}_1", "x_{}", "{}hat")]
    names += [stem + ending for ending in modifier_dict for stem in ("x", "X", "x_y", "varkappa")]
    body = "\n\n".join(f"${latex(name)}$" for name in [*WORDS, *names])
    head = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "names.tex").write_text(f"{head}\n{body}\n\\end{{document}}\n", encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "names.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-2000:]
    text = subprocess.check_output(["pdftotext", "-enc", "UTF-8", "names.pdf", "-"], cwd=tmp_path, encoding="utf-8")
    for word in ("größe", "prämie", "durée", "año", "højde", "škoda", "local"):
        assert word in unicodedata.normalize("NFC", text)
