"""A message names a setting as its user wrote it: a flag, a keyword, or a study's key and line."""

import pytest

import sweep
from tests.support.commands import pipesweep


@pytest.mark.parametrize("key", ["min_pressure", "max_velocity", "duration"])
def test_a_bad_setting_of_a_problem_is_named_as_it_was_written(tmp_path, key):
    flag, study = f"--{key.replace('_', '-')}", tmp_path / "study.toml"
    assert f"{flag}: " in pipesweep("check", "hanoi", flag, "3 kg").stderr
    with pytest.raises(sweep.InputError, match=f"^{key}: "):
        sweep.check("hanoi", **{key: "3 kg"})
    study.write_text(
        f'algorithms = "de"\nseeds = "2"\nevaluations = "1 000"\n'
        f'[[problems]]\nsource = "hanoi"\n{key} = "3 kg"'
    )
    message = pipesweep("run", study, "--dry-run").stderr
    assert f"study.toml, line 6: problems: {key}: " in message
    assert "--" not in message


@pytest.mark.parametrize(("key", "value"), [("max_cost", "lots"), ("start", "nowhere")])
def test_a_bad_setting_of_a_search_is_named_as_it_was_written(tmp_path, key, value):
    flag = f"--{key.replace('_', '-')}"
    assert (
        f"{flag} {value}: " in pipesweep("optimize", "hanoi", flag, value, "--out", tmp_path).stderr
    )
    with pytest.raises(sweep.InputError, match=f"^{key} = '{value}': "):
        sweep.optimize("hanoi", out=tmp_path, **{key: value})
