"""What several test files share: networks, reference results, processes and hosts."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
SCRIPTS = Path(__file__).with_name("scripts")  # run or copied by tests, never imported
