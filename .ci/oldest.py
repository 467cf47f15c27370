"""Tests with the oldest version of each dependency that pyproject.toml allows.

Arguments go to pytest in place of the quick test: `.venv/bin/python .ci/oldest.py tests/capture`.
"""

import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).resolve().parent.parent
QUICK_TEST = "tests/test_dependencies.py"


def floor(declared: str) -> str:
    """`name==1.2` for `name>=1.2`, with any marker kept."""
    requirement = Requirement(declared)
    versions = [each.version for each in requirement.specifier if each.operator in (">=", "==")]
    if len(versions) != 1:
        sys.exit(f"{requirement.name} needs one lower bound in pyproject.toml, like >=1.2")
    requirement.specifier = SpecifierSet(f"=={versions[0]}")
    return str(requirement)


def main() -> int:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    floors = [floor(declared) for declared in project["dependencies"]]
    print("Oldest versions:", *(each.partition(";")[0] for each in floors), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, symlinks=True)
        python = Path(folder, "bin", "python")
        # With this, the processes that ledscope starts find it too.
        (next(Path(folder).glob("lib/*/site-packages")) / "ledscope.pth").write_text(str(ROOT))
        install = [sys.executable, "-m", "pip", f"--python={python}", "install", "-qq"]
        install += ["--no-compile", "--only-binary=:all:", *floors, "pytest", "hypothesis"]
        if status := subprocess.call(install):
            return status
        tests = sys.argv[1:] or [QUICK_TEST]
        return subprocess.call([python, "-m", "pytest", "-q", *tests], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
