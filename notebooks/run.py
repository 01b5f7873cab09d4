"""Run the notebooks, each in a fresh kernel, and fail if any cell does.

python notebooks/run.py [--write] [NOTEBOOK ...]
"""

import argparse
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

HERE = Path(__file__).resolve().parent
SECONDS_FOR_A_CELL = 600
AT_A_TIME = 2


def execute(path: Path) -> nbformat.NotebookNode:
    """Return a notebook with fresh outputs, from this interpreter and this checkout."""
    notebook = nbformat.read(path, as_version=4)
    env = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"} | {"PYTHONPATH": str(HERE.parent)}
    with tempfile.TemporaryDirectory() as folder:
        # Private sockets where the system has them, so that no port is opened.
        sockets = {"transport": "ipc", "ip": str(Path(folder, "kernel"))} if os.name == "posix" else {}
        # With no folders to search, a kernel that the user has installed cannot stand in for this interpreter.
        kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **sockets)
        client = NotebookClient(
            notebook, kernel, timeout=SECONDS_FOR_A_CELL, record_timing=False, coalesce_streams=True
        )
        return client.execute(cwd=str(path.parent), env=env, cleanup_kc=True)


def run(path: Path, write: bool) -> bool:
    """Run one notebook, report on it, and say whether every cell ran."""
    try:
        notebook = execute(path.resolve())
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        print(f"{path.name}: failed\n{error}", file=sys.stderr, flush=True)
        return False
    if write:
        nbformat.write(notebook, path)
    print(f"{path.name}: ok", flush=True)
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description="Run the notebooks, and fail if any cell does.")
    parser.add_argument("paths", metavar="NOTEBOOK", nargs="*", type=Path, help="default: all of them")
    parser.add_argument("--write", action="store_true", help="store the new outputs")
    options = parser.parse_args()
    if missing := [str(path) for path in options.paths if not path.is_file()]:
        parser.error(f"no such notebook: {', '.join(missing)}")
    with ProcessPoolExecutor(AT_A_TIME) as pool:
        runs = [pool.submit(run, path, options.write) for path in options.paths or sorted(HERE.glob("*.ipynb"))]
    return int(not all(each.result() for each in runs))


if __name__ == "__main__":
    sys.exit(main())
