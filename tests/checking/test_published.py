"""Known results hold as authors write them, and fail with a planted slip."""

import re
from pathlib import Path

import pytest

import symruin as sr
from symruin.checking.hints import Hints

SLIP = re.compile(r"<<(.*?)\|(.*?)>>")


def displays():
    model = ""
    for block in Path(__file__).with_name("published.txt").read_text(encoding="utf-8").split("\n\n")[1:]:
        if block.startswith("model"):
            model = block.replace("model", "% symruin model:", 1)
        else:
            yield f"{model}\n% symruin:{block[1:]}"


DISPLAYS = list(displays())


def test_there_are_forty_each_with_a_slip():
    assert len(DISPLAYS) >= 40
    assert all(SLIP.search(text) for text in DISPLAYS)


@pytest.mark.quick_sample(5)
@pytest.mark.parametrize("text", DISPLAYS, ids=range(len(DISPLAYS)))
def test_a_result_holds_and_its_slip_is_refuted(text, tmp_path, monkeypatch):
    monkeypatch.setattr("symruin.checking.verification._explained", lambda *_: Hints())  # the search is slow
    path = tmp_path / "paper.tex"
    path.write_text(SLIP.sub(r"\1", text) + "\n" + SLIP.sub(r"\2", text), encoding="utf-8")
    right, wrong = sr.proofread(path).findings
    assert right.status in ("proved", "agrees"), right
    assert wrong.status == "refuted", wrong
