"""What a run was made with: the versions of its packages, the commit, and the CPU."""

import contextlib
import functools
import json
import platform
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any


def version(package: str) -> str | None:
    """The installed version of a package, or None."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def cpu_name() -> str:
    """The model of this machine's CPU."""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _commit() -> str | None:
    """The commit of this checkout, or the one that pip installed from. A wheel has none."""
    checkout = Path(__file__).parents[2]
    with contextlib.suppress(OSError, subprocess.SubprocessError, metadata.PackageNotFoundError):
        if (checkout / ".git").exists():
            command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            done = subprocess.run(
                command, cwd=checkout, capture_output=True, text=True, check=True, timeout=5
            )
            return done.stdout.strip()
        origin = json.loads(metadata.distribution("td2048").read_text("direct_url.json") or "{}")
        commit: str | None = origin.get("vcs_info", {}).get("commit_id")
        return commit
    return None


@functools.cache
def provenance() -> dict[str, Any]:
    """All of that, as a run's record keeps it."""
    packages = ("td2048", "numpy", "numba", "llvmlite")
    return {
        "versions": {"python": platform.python_version(), **{name: version(name) for name in packages}},
        "commit": _commit(),
        "cpu": cpu_name(),
        "system": f"{platform.system()} {platform.machine()}",
    }
