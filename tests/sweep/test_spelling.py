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


@pytest.mark.parametrize(
    ("command", "function", "key", "value"),
    [
        ("optimize", "optimize", "seed", -1),
        ("front", "front", "evaluations", 0),
        ("enumerate", "enumerate_designs", "bounds_min_velocity", -1.0),
        ("enumerate", "enumerate_designs", "workers", 0),
        ("prove", "prove", "time_limit", 0.0),
        ("prove", "prove", "address", "nowhere"),
    ],
)
def test_a_value_out_of_range_is_named_as_it_was_written(tmp_path, command, function, key, value):
    flag = f"--{key.replace('_', '-')}"
    outcome = pipesweep(command, "two-loop", flag, value, "--out", tmp_path)
    assert f"{flag} {value}: " in outcome.stderr
    with pytest.raises(sweep.InputError, match=f"{key} = {value!r}: "):
        getattr(sweep, function)("two-loop", out=tmp_path, **{key: value})


def test_a_python_caller_is_told_of_keywords_and_not_of_flags(tmp_path):
    (tmp_path / "runs").mkdir()
    assert "Set --out to" in pipesweep("evaluate", "two-loop", "--out", tmp_path).stderr
    with pytest.raises(sweep.InputError, match="Set out to"):
        sweep.evaluate("two-loop", out=tmp_path)
