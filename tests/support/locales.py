"""A locale with a decimal comma, whether or not the system has one installed."""

import shutil
import subprocess

import pytest

GERMAN = "de_DE.UTF-8"


def build_german_locale(folder):
    """Programs find it with LOCPATH set to `folder`. Skips the test where it cannot be built."""
    if shutil.which("localedef"):
        subprocess.run(["localedef", "-i", "de_DE", "-f", "UTF-8", folder / GERMAN])
    if not (folder / GERMAN / "LC_NUMERIC").exists():
        pytest.skip("needs glibc's localedef, and the sources of its locales")
