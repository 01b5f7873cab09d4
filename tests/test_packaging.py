"""A wheel and a git URL each install in a fresh environment and run outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow

CALL = "value ruin-probability --claims erlang(3,rate=3) --intensity 1 --premium-rate 1.1 -u 10 -t 40 --digits 30"


def run(*command, cwd):
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy of what the build reads, so that building leaves nothing in the checkout."""
    copy = tmp_path / "source"
    shutil.copytree(ROOT / "symruin", copy / "symruin", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def install_and_run(target, place):
    run(sys.executable, "-m", "venv", "env", cwd=place)
    scripts = place / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(scripts / "python", "-m", "pip", "install", "-q", "--no-compile", target, cwd=place)
    assert "0.0840397506850854001767255894344" in run(scripts / "symruin", *CALL.split(), cwd=place)
    assert str(place / "env") in run(scripts / "python", "-c", "import symruin; print(symruin.__file__)", cwd=place)


def test_wheel(source, tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path / "dist", source, cwd=tmp_path)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert "symruin/py.typed" in archive.namelist()
    install_and_run(wheel, tmp_path)


def test_git_url(source, tmp_path):
    author = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for command in (["init", "-q"], ["add", "."], [*author, "commit", "-q", "-m", "Add the package"]):
        run("git", *command, cwd=source)
    install_and_run(f"git+{source.as_uri()}", tmp_path)
