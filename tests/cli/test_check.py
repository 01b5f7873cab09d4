import json

import pytest

from symruin.cli import main

MODEL = ["--claims", "erlang(2, rate=2)", "--intensity", "1", "--loading", "0.1"]


@pytest.fixture
def check(tmp_path, capsys):
    def run(text, *more):
        path = tmp_path / "table.csv"
        path.write_text(text)
        return main(["check", str(path), "ruin-probability", *MODEL, *more]), *capsys.readouterr()

    return run


def test_a_right_table(check):
    # Dickson and Willmot (2005), Tables 1 and 2.
    status, out, _ = check("t,u=1,u=10\n2,0.3649,0.0002\n")
    assert status == 0
    assert "2 of 2 cells agree" in out


def test_a_wrong_cell_in_json(check):
    status, out, _ = check("t;value\n2;0,3648\n4;0,4830\n", "-u", "1", "--format", "json")
    first, second = json.loads(out)["rows"]
    assert status == 1
    assert first.pop("value").startswith("0.36488455510971")
    assert first == {"u": "1", "t": "2", "printed": "0.3648", "agrees": False, "status": "truncated"}
    assert second["agrees"] is True


def test_a_bad_file(check):
    status, out, err = check("t,u=1\n2,0.3649\n4,abc\n")
    assert (status, out) == (2, "")
    assert err == "symruin: line 3: 'abc' is not a number\n"


@pytest.mark.parametrize("kind", ["csv", "json"])
def test_a_delay_that_is_a_law_reads_back(kind, tmp_path, capsys):
    call = ["parisian-ruin-probability", "--claims", "erlang(2, rate=3)", "--intensity", "2", "--loading", "0.3"]
    assert main(["value", *call, "-u", "1,2", "--delay", "exponential(rate=2)", "--format", kind]) == 0
    text, path = capsys.readouterr().out, tmp_path / f"table.{kind}"
    for written, status in ((text, 0), (text.replace("exponential(rate=2)", "exponential(rate=3)"), 1)):
        path.write_text(written)
        assert main(["check", str(path), *call, "--format", "json"]) == status
        assert len(json.loads(capsys.readouterr().out)["rows"]) == 2
