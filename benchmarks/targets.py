"""One table of the speed targets, with every result checked, and then the seconds behind those for general claims.

The argument is a Python that has the `fast` extra.
"""

import json
import subprocess
import sys
from pathlib import Path

import general_laws
import speed


def with_fast(python):
    code = "import json, speed; print(json.dumps(speed.rows()))"
    rows = json.loads(subprocess.check_output([Path(python).absolute(), "-c", code], cwd=Path(__file__).parent))
    return {work: f"{figure:.3g}" for work, figure, _ in rows}


if __name__ == "__main__":
    fast = with_fast(sys.argv[1]) if sys.argv[1:] else {}
    print("| Work | Figure | With `fast` | Target |\n|---|---|---|---|", flush=True)
    for work, figure, target in (*general_laws.rows(), *speed.rows()):
        print(f"| {work} | {figure:.3g} | {fast.get(work, '')} | {target} |")
    general_laws.main()
