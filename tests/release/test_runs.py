"""A seed gives the run that it gave in the first release, under the identity that it had there."""

import pytest

from tests.release import problems, runs
from tests.release.record import recorded

# At a later hour, the release forgot what a control on pressure had done before. That result was
# corrected, so these problems are new ones. With time zero alone, the release gave them these:
CORRECTED = {"pressure control, SI": "e18c1555dff88f0a", "pressure control, US": "8d2054a47dfbcc2d"}


@pytest.mark.parametrize("name", CORRECTED)
def test_only_a_problem_whose_result_was_corrected_gets_a_new_fingerprint(name, tmp_path):
    source = problems.source(name, tmp_path)
    assert runs.observe_fingerprint(source, tmp_path / "later") != recorded("fingerprints")[name]
    source.write_text(source.read_text().replace("hour = 2", "hour = 0"))
    assert runs.observe_fingerprint(source, tmp_path / "at first") == CORRECTED[name]


@pytest.mark.parametrize("name", [name for name in problems.ALL if name not in CORRECTED])
def test_a_problem_keeps_its_fingerprint(name, tmp_path):
    found = runs.observe_fingerprint(problems.source(name, tmp_path), tmp_path / "out")
    assert found == recorded("fingerprints")[name]


@pytest.mark.parametrize("name", runs.RUNS)
def test_a_seeded_run_is_that_of_the_release(name, tmp_path):
    found, released = runs.observe_run(name, tmp_path), recorded("runs")[name]
    raised = found["algorithm_version"] != released["algorithm_version"]
    if not (raised and runs.RUNS[name][1] in runs.AS_RELEASED):
        assert _only(found, runs.IDENTITY) == _only(released, runs.IDENTITY)

    # A run is promised to repeat in one environment only. In another it mostly does too.
    then, now = recorded("environments")[name], runs.environment(name)
    try:
        _assert_same_search(found, released)
    except AssertionError:
        if now == then:
            raise
        pytest.skip(f"the run differs, but it was recorded with {then} and this is {now}")


def _assert_same_search(found, released):
    assert _only(found, runs.EXACT) == _only(released, runs.EXACT)
    for column in runs.COSTS:
        assert found[column] == _about(released[column], rel=1e-12), column
    # The last digits of these depend on the version of EPANET.
    for column in runs.FROM_EPANET:
        assert found[column] == _about(released[column], rel=1e-4, abs=1e-3), column


def _about(value, **tolerances):
    return None if value is None else pytest.approx(value, **tolerances)


def _only(row, columns):
    return {column: row[column] for column in columns}
