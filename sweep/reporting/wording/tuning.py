"""Word what a tuning found. Every figure is of the fresh seeds."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from hydraulics.wording import count
from sweep.plan import value_text
from sweep.reporting.tables import Table, texts
from sweep.reporting.wording import formatting
from sweep.statistics.rank_tests import ALPHA, holm
from sweep.tuning.result import Tuning


def settings(values: dict[str, Any]) -> str:
    return " ".join(f"{name}={value_text(value)}" for name, value in values.items())


def tuning_verdict(tuning: Tuning) -> list[str]:
    if not tuning.winners:
        return ["The tuning is unfinished, so it has no winner yet. Repeat its command to go on."]
    raced = [each for each in tuning.winners if each["runs"]]
    tested = [each for each in raced if each["confirmation"]["p"] is not None]
    adjusted = holm(
        pd.Series([e["confirmation"]["p"] for e in tested]).to_numpy(float), len(tested)
    )
    p = {each["label"]: value for each, value in zip(tested, adjusted, strict=True)}
    paragraphs = [_on_method(each, p.get(each["label"]), len(tested) > 1) for each in raced]
    if len(tuning.winners) > 1:
        order = [each["label"] for each in tuning.winners]
        share = f"Each that raced had {count(raced[0]['runs'], 'run')}. " if len(raced) > 1 else ""
        paragraphs.insert(
            0,
            f"By their ranks on the fresh seeds, the methods come in the order {'; '.join(order)}. "
            f"{share}Some gaps in that order may be chance: see the tests between the methods.",
        )
    return paragraphs


def winner_tables(tuning: Tuning) -> list[Table]:
    if not tuning.winners:
        return []
    data = pd.DataFrame(
        {"method": each["label"], **figures, "tuned": settings(each["tuned"])}
        for each in tuning.winners
        for figures in each["confirmation"]["problems"]
    ).astype({"median": float, "default_median": float, "p": float, "a12": float})
    columns = {"method": list(data["method"])}
    if data["problem"].nunique() > 1:
        columns["problem"] = list(data["problem"])
    words, show = tuple(range(len(columns))), _measure(tuning.confirmation)[1]
    columns |= {
        "tuned median": texts(data["median"], show),
        "default median": texts(data["default_median"], show),
        "A12": texts(
            data["a12"], lambda a12: formatting.NOTHING if math.isnan(a12) else f"{a12:.2f}"
        ),
        "p": texts(
            data["p"], lambda p: formatting.NOTHING if math.isnan(p) else formatting.p_value(p)
        ),
    }
    seeds = count(tuning.confirmation["seeds"], "seed")
    caption = (
        f"Each winner beside its method's defaults, on {seeds} "
        "that took no part in the race. A12 is the chance that a tuned run is the better, and p "
        "is of a Mann-Whitney test, uncorrected."
    )
    return [Table("winners", caption, columns, data, words)]


def _measure(confirmation: dict[str, Any]) -> tuple[str, Callable[[float], str]]:
    """What the medians are of, and how to write one."""
    if confirmation["ranked_by"] == "hypervolume":
        return "hypervolume", formatting.hypervolume
    return "cost" if confirmation["ranked_by"] == "cost" else "cost with pumping", formatting.cost


def _on_method(winner: dict[str, Any], p: float | None, adjusted: bool) -> str:
    found, several = winner["confirmation"], len(winner["confirmation"]["problems"]) > 1
    opening = (
        f"For {winner['label']}, the race of {count(winner['candidates'], 'configuration')} in "
        f"{count(winner['runs'], 'run')} chose {settings(winner['tuned']) or 'the defaults'}."
    )
    fresh = f"On {count(found['seeds'], 'fresh seed')}"
    if several:
        result = f"{fresh} it was run on all {len(found['problems']):,} problems."
    elif found["median"] is None:
        result = f"{fresh}, at least half of its runs found no feasible design."
    else:
        noun, show = _measure(found)
        usual = found["default_median"] and f", against {show(found['default_median'])}"
        beside = f"{usual} for the defaults" if usual else ""
        result = f"{fresh} its median {noun} is {show(found['median'])}{beside}."
    if found["a12"] is None:
        return f"{opening} {result} The method has no defaults to compare it with."
    if p is None:
        return (
            f"{opening} {result} No test can compare it with the defaults, because every seed gave "
            "the same run. A method must draw its random numbers from rng, and set no seed itself."
        )
    finding = "The runs do not separate it from the defaults"
    if p <= ALPHA:
        finding = (
            f"It is significantly {'better' if found['a12'] > 0.5 else 'worse'} than the defaults"
        )
    return f"{opening} {result} {finding} ({'adjusted ' * adjusted}{formatting.p_is(p)})."
