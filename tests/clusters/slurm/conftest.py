import contextlib

import pytest

from tests.support.hosts import require_namespaces
from tests.support.slurm import Slurm


@pytest.fixture(scope="module")
def slurm():
    require_namespaces("munged", "slurmctld", "slurmd", "sbatch")
    with contextlib.closing(Slurm()) as slurm:
        slurm.start()
        with slurm.logged_in():
            yield slurm
