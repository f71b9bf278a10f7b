"""Any bytes give a result or one clean message. `benchmarks.fuzz` tries many more, under caps."""

import pytest

from tests.support.fuzzing import SAMPLES, Reader, inputs


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_any_bytes_give_a_result_or_a_message(tmp_path, name):
    reader = Reader(tmp_path)
    assert reader.message(name, SAMPLES[name]) is None
    messages = [reader.message(name, data) for data in inputs(name, seed=0, count=60)]
    assert None in messages
    assert any(messages)
