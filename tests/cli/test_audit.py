import json

import pytest

from symruin.cli import main


@pytest.mark.slow
def test_one_paper_in_json_with_progress(capsys):
    assert main(["audit", "Dickson-2008", "--format", "json"]) == 0
    out, err = capsys.readouterr()
    report = json.loads(out)
    assert err.startswith("dickson-2008: ")
    assert "none is attributed to an author" in report["caveat"]
    assert {e["status"] for e in report["equations"] if e["label"] == "(7)"} == {"proved"}
    wrong = [(cell["table"], cell["t"], cell["printed"]) for cell in report["cells"] if not cell["agrees"]]
    assert wrong == [("Table 2", "40", "0.6497"), ("Table 5", "50", "0.0529")]


def test_an_unknown_paper(capsys):
    assert main(["audit", "seal"]) == 2
    assert "garcia-2005" in capsys.readouterr().err
