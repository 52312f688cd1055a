"""Change each tuned constant in turn, and check that the oracles of the interval rules notice."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
TUNING = Path("ctab_accessor", "_inference", "tuning.py")
TESTS = "tests/inference/test_interval_rules.py"


def is_noticed(folder, source):
    (folder / TUNING).write_text(source, encoding="utf-8")
    command = [sys.executable, "-B", "-m", "pytest", "-xq", "-k", "not manual", TESTS]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True).returncode == 1


def main():
    source, missed = (ROOT / TUNING).read_text(encoding="utf-8"), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in ("ctab_accessor", "tests"):
            shutil.copytree(
                ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__")
            )
        shutil.copy(ROOT / "pyproject.toml", folder)
        assert not is_noticed(folder, source), "The tests fail without a change."
        for line, constant, text in re.findall(r"^((\w+) = (\S+))$", source, re.M):
            if sys.argv[1:] and constant not in sys.argv[1:]:
                continue
            number = float if "." in text else int
            for value in (number(0.7 * float(text)), number(1.5 * float(text))):
                changed = re.sub(f"^{line}$", f"{constant} = {value}", source, flags=re.M)
                fails = is_noticed(folder, changed)
                print(f"{constant} = {value:g}: {'fails' if fails else 'PASSES'}", flush=True)
                missed += [] if fails else [constant]
    return f"No test holds {', '.join(missed)}." if missed else 0


if __name__ == "__main__":
    sys.exit(main())
