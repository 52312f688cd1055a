"""An earlier release, from the repository's history, in a process of its own."""

import io
import pickle
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

SERVER = """
import pickle, sys, warnings
import ctab_accessor
warnings.simplefilter("ignore")
assert ctab_accessor.__file__.startswith(sys.argv[1])
while sys.stdin.buffer.peek(1):
    table, method, options = pickle.load(sys.stdin.buffer)
    pickle.dump(getattr(table.ctab, method)(**options), sys.stdout.buffer)
    sys.stdout.flush()
"""


@contextmanager
def release(commit):
    """Gives a function that calls a method of a table's accessor there."""
    archive = subprocess.check_output(
        ["git", "archive", commit, "ctab_accessor"], cwd=Path(__file__).parents[3]
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(
            [sys.executable, "-c", SERVER, folder], cwd=folder, **pipes
        ) as server:

            def call(table, method, **options):
                pickle.dump((table, method, options), server.stdin)
                server.stdin.flush()
                return pickle.load(server.stdout)

            yield call
