from types import SimpleNamespace

import pytest

from sweep.cli import progress
from sweep.cli.progress import ProgressDisplay, duration


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def test_the_rate_leaves_out_start_up_and_the_work_of_earlier_calls(clock, capsys):
    with ProgressDisplay(10_000, "runs", done=5000) as bar:
        for clock.now in range(31):
            done = 5000 + 10 * max(clock.now - 10, 0)
            bar.update(done, best=6_081_128.0, detail="2 workers")
    last = capsys.readouterr().err.splitlines()[-1]
    done = int(last.split()[0].replace(",", ""))
    left = duration((10_000 - done) / 10)
    assert last == f"{done:,} of 10,000 runs, 10/s, {left} left, best 6,081,128, 2 workers"


def test_a_days_log_is_a_few_hundred_plain_lines(clock, capsys):
    with ProgressDisplay(86_400, "runs") as bar:
        for clock.now in range(86_400):
            bar.update(clock.now)
    log = capsys.readouterr()
    assert 200 < len(log.err.splitlines()) < 400
    assert "\x1b" not in log.err
    assert log.out == ""


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0.26, "0.3 s"), (59.7, "1 min 0 s"), (3725, "1 h 2 min"), (864_000, "10 days")],
)
def test_durations_are_in_the_units_that_suit_them(seconds, words):
    assert duration(seconds) == words
