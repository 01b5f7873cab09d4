"""Each page in derivations/ is what its script renders now."""

import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "derivations"
SCRIPTS = sorted(path for path in FOLDER.glob("*.py") if path.name != "page.py")


@pytest.mark.quick_sample(2)
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_the_page_is_current(script, monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    page = runpy.run_path(str(script))["build"]()
    assert page.render() == script.with_suffix(".md").read_text(encoding="utf-8"), f"run {script.name} again"


def test_every_page_has_a_script():
    assert {path.stem for path in FOLDER.glob("*.md")} - {"README"} == {path.stem for path in SCRIPTS}
