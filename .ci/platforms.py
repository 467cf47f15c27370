"""Checks that every dependency has a wheel for each platform, so that none needs a compiler."""

import json
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"
PYTHONS = ("3.11", "3.15")  # the oldest that ledscope supports, and the newest


class Platform(NamedTuple):
    name: str
    sys_platform: str
    system: str
    machine: str
    tags: list[str]

    def markers(self, python: str) -> dict[str, str]:
        return {
            "os_name": "nt" if self.system == "Windows" else "posix",
            "sys_platform": self.sys_platform,
            "platform_system": self.system,
            "platform_machine": self.machine,
            "python_version": python,
            "python_full_version": f"{python}.0",
        }


# Raspberry Pi OS 12 has glibc 2.36. pip does not work out the older tags that it also takes.
_PI_TAGS = ["manylinux2014_aarch64", *(f"manylinux_2_{minor}_aarch64" for minor in range(17, 37))]
PLATFORMS = (
    Platform("Windows", "win32", "Windows", "AMD64", ["win_amd64"]),
    Platform("macOS on Apple silicon", "darwin", "Darwin", "arm64", ["macosx_13_0_arm64"]),
    Platform("macOS on Intel", "darwin", "Darwin", "x86_64", ["macosx_13_0_x86_64"]),
    Platform("64-bit Raspberry Pi", "linux", "Linux", "aarch64", _PI_TAGS),
)


def applying(requirements: list[str], markers: dict[str, str]) -> list[Requirement]:
    """Those that apply on a platform, without their markers. pip would judge by this machine."""
    found = []
    for requirement in map(Requirement, requirements):
        if requirement.marker is None or requirement.marker.evaluate(markers):
            requirement.marker = None
            found.append(requirement)
    return found


def resolve(wanted: list[Requirement], platform: Platform, python: str) -> list[dict[str, Any]]:
    """The metadata of each wheel that pip would install."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        command = [sys.executable, "-m", "pip", "install", "-qq", "--dry-run"]
        command += ["--ignore-installed", "--only-binary=:all:", f"--python-version={python}"]
        command += [f"--platform={tag}" for tag in platform.tags]
        if python != PYTHONS[0]:  # pip would hold the wheels' Requires-Python to its own Python
            command.append("--ignore-requires-python")
        command += [f"--target={folder}", f"--report={report}", *map(str, wanted)]
        subprocess.run(command, check=True, capture_output=True, text=True)
        return [item["metadata"] for item in json.loads(report.read_bytes())["install"]]


def problem(requirements: list[str], platform: Platform, python: str) -> str | None:
    """What pip says if a wheel is missing."""
    markers = platform.markers(python)
    wanted = applying(requirements, markers)
    while True:
        try:
            wheels = resolve(wanted, platform, python)
        except subprocess.CalledProcessError as error:
            return str(error.stderr).strip()
        # pip passes over what a dependency needs only on the other platform, such as colorama.
        names = {canonicalize_name(wheel["name"]) for wheel in wheels}
        needs = applying([n for wheel in wheels for n in wheel.get("requires_dist", ())], markers)
        missed = [need for need in needs if canonicalize_name(need.name) not in names]
        if not missed:
            return None
        wanted += missed


def main() -> int:
    requirements = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]["dependencies"]
    targets = list(product(PLATFORMS, PYTHONS))
    with ThreadPoolExecutor(4) as pool:
        problems = list(pool.map(lambda target: problem(requirements, *target), targets))
    for (platform, python), said in zip(targets, problems, strict=True):
        print(f"{platform.name}, Python {python}: {said or 'every dependency has a wheel'}")
    return int(any(said is not None for said in problems))


if __name__ == "__main__":
    sys.exit(main())
