"""The environment variables and folders of Ray's processes. Ray reads many of them on import."""

import os
import secrets
import site
import sys
import tempfile
from pathlib import Path

from hydraulics.files.paths import user_path

# An actor has one core. OR-Tools is told so by each of its callers.
ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
    ),
    "1",
)

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",  # else `ray start` still posts one report
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # else `uv run` uploads the working directory
}

# A socket's path ends at 103 bytes on macOS, and Ray adds up to 68 to its folder's.
_LONGEST_FOLDER = 33


def private_folder() -> Path:
    """A new folder that only this user can read, short enough for Ray's sockets."""
    parent = os.path.realpath(tempfile.gettempdir())  # as a working directory is, behind any link
    if os.name == "posix" and len(os.fsencode(f"{parent}/pipesweep-12345678")) > _LONGEST_FOLDER:
        parent = "/tmp"
    return Path(tempfile.mkdtemp(prefix="pipesweep-", dir=parent))


def node_variables(folder: Path, token: str) -> dict[str, str]:
    """The variables for a node that we start: no usage reports, and a token required.

    A head asks the cloud metadata addresses where it runs, unless its home folder holds a
    bootstrap file. No setting turns that off, so `folder` becomes the home.
    """
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    return {
        **QUIET,
        **ONE_THREAD,
        # Ray would end our actors when other programs or jobs fill the machine's memory.
        "RAY_memory_monitor_refresh_ms": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": token,
        "HOME": str(folder),
        "USERPROFILE": str(folder),
        # Packages from `pip install --user` would be lost with the real home.
        "PYTHONUSERBASE": site.getuserbase(),
    }


def local_environment(folder: Path) -> dict[str, str]:
    """The environment of a private Ray: loopback only, whatever the user's Ray settings are."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    return {
        **inherited,
        **node_variables(folder, secrets.token_hex(32)),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # means "loopback only", on Linux too
        "RAY_process_group_cleanup_enabled": "0",  # all stay in one group, which one signal ends
        "TMPDIR": str(folder),  # so that an actor that is killed leaves nothing behind
        "no_proxy": "*",  # a proxy is no way to loopback
    }


def joining_environment() -> dict[str, str]:
    """The environment for joining a running cluster, with the token from Ray's usual places."""
    environment = {**os.environ, **QUIET}
    if path := environment.get("RAY_AUTH_TOKEN_PATH"):
        environment["RAY_AUTH_TOKEN_PATH"] = str(user_path(path).absolute())
    if path or environment.get("RAY_AUTH_TOKEN"):
        environment.setdefault("RAY_AUTH_MODE", "token")
    return environment


def import_path() -> str:
    """This process's import path. The working directory is last, so that it hides no package."""
    here, root = Path.cwd(), Path(__file__).parents[1]
    paths = [Path(entry).absolute() for entry in sys.path]
    return os.pathsep.join(map(str, sorted(paths, key=lambda path: path == here != root)))
