"""The command in narrow encodings, at the most digits, and with workers."""

import os
import runpy
import shlex
import signal
import subprocess
import sys
from unittest import mock

import pytest

from symruin.cli import main, workers
from tests.support import ROOT

MODEL = "--claims 'exponential(rate=2)' --intensity 3 --premium-rate 2"
GREEK = "--claims 'exponential(rate=θ)' --intensity lambda --premium-rate größe"


def command(line, encoding):
    env = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONIOENCODING": encoding}
    done = subprocess.run([sys.executable, "-m", "symruin", *shlex.split(line)], env=env, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_narrow_encoding(encoding, tmp_path):
    line = "formula ruin-probability --claims 'erlang(3, rate=beta)' --intensity lambda --premium-rate c --steps"
    text = command(line, encoding).decode(encoding)
    assert "Sum(" in text
    assert "\\u" not in text
    assert command(f"verify 'θ - lambda/größe' adjustment-coefficient {GREEK}", encoding).startswith(b"proved")
    (tmp_path / "own.py").write_bytes(command(f"formula adjustment-coefficient {GREEK} --format python", encoding))
    assert runpy.run_path(str(tmp_path / "own.py"))["value"](**{"theta": 2, "lam": 3, "größe": 4}) == 1.25


@pytest.mark.slow
@pytest.mark.parametrize(("digits", "form"), [(4400, "csv"), (4997, "json"), (5000, "csv"), (5000, "json")])
def test_the_most_digits_are_written_and_read_back(digits, form, tmp_path, capsys):
    assert main(shlex.split(f"value ruin-probability {MODEL} -u 0,3,5 --digits {digits} --format {form}")) == 0
    text, path = capsys.readouterr().out, tmp_path / "table"
    assert "0.75" + "0" * (digits - 2) in text
    for content, status in (
        (text, 0),
        (text.replace("0.75" + "0" * (digits - 2), "0.75" + "0" * (digits - 3) + "1"), 1),
    ):
        path.write_text(content, encoding="ascii")
        assert main(["check", str(path), *shlex.split(f"ruin-probability {MODEL}")]) == status
    assert "2 of 3 cells agree; 1 off in the last digit" in capsys.readouterr().out


@pytest.mark.parametrize(("platform", "count"), [("win32", 61), ("linux", 100)])
def test_windows_gets_no_more_workers_than_it_can_wait_for(platform, count):
    system = mock.patch.object(workers, "sys", platform=platform)
    with mock.patch.object(workers, "_Pool") as pool, system, workers.workers(100):
        assert pool.call_args.args == (count,)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_ctrl_c_ends_the_workers_with_one_line(start):
    # The bar opens once every piece is submitted. Here it sends Ctrl-C to the command's own group instead.
    script = (
        "import multiprocessing, os, signal, sys\n"
        "from symruin.cli import main\n"
        "from symruin.models import execution\n"
        "bar = execution._bar\n"
        "execution._bar = lambda *arguments: os.killpg(os.getpid(), signal.SIGINT) or bar(*arguments)\n"
        f"multiprocessing.set_start_method({start!r})\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "sys.exit(main())"
    )
    line = shlex.split(f"value ruin-probability {MODEL} -u 1:40 -t 1:40 --digits 50 --jobs 2")
    done = subprocess.run(
        [sys.executable, "-c", script, *line], cwd=ROOT, capture_output=True, text=True, start_new_session=True
    )
    assert (done.returncode, done.stderr) == (128 + signal.SIGINT, "symruin: interrupted\n")
