"""Reports that several tests read, each made once."""

import os
from dataclasses import replace

import numpy as np
import pytest

import sweep
from hydraulics.files.inp.reader import parse_network
from tests.support.browser import CHROMIUM, chromium
from tests.support.generated import generated_inp, generated_problem
from tests.support.networks import HOSTILE
from tests.support.sweeps import FAILED, MISSING, made_up


@pytest.fixture(scope="module")
def tab():
    if not os.environ.get("CI") and not (CHROMIUM and os.name == "posix"):
        pytest.skip("needs Chromium on the PATH, on Linux or macOS")
    assert CHROMIUM, "with CI set, Chromium must be installed"
    with chromium() as tab:
        yield tab


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    """Two configurations in mid-sweep, on a network with no coordinates and with hostile names."""
    if os.name != "posix":
        pytest.skip("Windows allows no < in a file's name")
    folder = tmp_path_factory.mktemp("hostile")
    network = parse_network(generated_inp(7).partition("[COORDINATES]")[0].encode(), "town.inp")
    link_ids = (*HOSTILE, *network.link_ids[len(HOSTILE) :])
    node_ids = (*HOSTILE, *network.node_ids[len(HOSTILE) :])
    network = replace(network, link_ids=link_ids, node_ids=node_ids, device_text="")
    problem = replace(generated_problem(network=network, rehabilitated=2), name="<i>$a_b$")
    plugin = folder / "=<u>$m_1$.py"
    plugin.write_text(
        "from sweep import Method\n"
        "class Mine(Method):\n"
        "    word: str = ''\n"
        "    def search(self, evaluate, rng): ...\n"
    )

    def outcome(configuration, seed):
        cost = 5e5 + 1e4 * len(configuration.method.params["word"]) + 1001 * seed
        return {7: FAILED, 8: MISSING, 9: None}.get(seed, {20: 9e5, 300 + 9 * seed: cost})

    block = {"name": f"{plugin}:Mine", "word": list(HOSTILE[:2])}
    made_up(folder / "out", outcome, block, problems=[problem], seeds=10, name="</title><script>")
    return sweep.report(folder / "out", export="csv,md,tex,svg")


@pytest.fixture(scope="session")
def sixty(tmp_path_factory):
    """Sixty configurations with long names, of which none reaches the target."""
    rng = np.random.default_rng(0)

    def outcome(configuration, seed):
        population = configuration.method.params["population"]
        cost = 6.2e6 + 2e3 * population + rng.exponential(1e5)
        return None if rng.random() < population / 500 else {population: 9e6, 900: cost}

    block = {
        "name": "simple-ga",
        "population": list(range(10, 310, 10)),
        "penalty": ["feasibility-first", "multiplicative"],
    }
    folder = made_up(tmp_path_factory.mktemp("sixty"), outcome, block, problems=["hanoi"], seeds=4)
    return sweep.report(folder)
