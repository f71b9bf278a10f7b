import pytest

from tests.sweep.reporting.design.village import reported


@pytest.fixture(scope="session")
def village(tmp_path_factory):
    return reported(tmp_path_factory.mktemp("village"), export="xlsx,geojson")
