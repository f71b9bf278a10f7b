"""Tables as text, written once for the terminal, HTML, Markdown and LaTeX."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from hydraulics.wording import count
from sweep.reporting.wording import formatting
from sweep.statistics.ranking import ProblemRanking


class Mark(NamedTuple):
    """A row's place and colour, which the pictures use too."""

    place: int
    colour: str | None
    label: str


@dataclass(frozen=True, eq=False)
class Table:
    """`columns` is what a reader sees, and `data` the same in full precision, for CSV."""

    name: str  # of its files, when it is exported
    caption: str
    columns: dict[str, list[str]]
    data: pd.DataFrame
    words: tuple[int, ...] = (0,)  # the columns that hold words; the rest hold numbers
    marks: Sequence[Mark] = ()
    totals: Sequence[str] = ()  # a last row, which `data` lacks
    met: Sequence[bool] = ()  # whether each row's criterion is
    bars: Sequence[tuple[float, str]] = ()  # for each row a length from 0 to 1, and a colour

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))


def texts(values: Iterable[Any], show: Callable[[Any], str] | str = "{:,}") -> list[str]:
    return list(map(show.format if isinstance(show, str) else show, values))


def heading(ranking: ProblemRanking) -> str:
    """The seeds, budget and target that all rows of a problem's tables share."""
    summary, criterion = ranking.summary, ranking.criterion
    runs, budgets = summary["runs"].unique(), summary["budget"].unique()
    words = count(len(summary), "configuration")
    if len(runs) == 1:
        words += f" × {count(runs[0], 'seed')}"
    if ranking.seconds:
        words += f", the first {ranking.seconds:g} s of each run"
    elif len(budgets) == 1:
        first = "the first " if ranking.is_truncated else ""
        first = "up to " if ranking.stops_early.any() else first
        words += f", {first}{count(budgets[0], 'evaluation')} a run"
    words += ", ranked by hypervolume" if ranking.has_fronts else ""
    return f"{words}." + (
        "" if math.isnan(criterion.cost) else f"\nTarget: {formatting.target(criterion)}."
    )


def title(ranking: ProblemRanking) -> str:
    return f"{ranking.problem.name}: {heading(ranking)}"


def overview(ranking: ProblemRanking) -> Table:
    """The compact table that `pipesweep run` prints at its end."""
    summary = ranking.summary
    columns = _leading(ranking) | {
        "feasible": texts(summary["feasible_rate"], formatting.percent),
        **{name: _ranked(ranking, name) for name in ("best", "median", "worst")},
    }
    if summary["successes"].any() or not abs(ranking.criterion.cost) > 0:
        columns["on target"] = texts(summary["success_rate"], formatting.percent)
    else:
        columns["median gap"] = texts(
            ranking.criterion.excess(ranking.values["median"]), formatting.fine_percent
        )
    if any(entry.configuration.solves_programs for entry in ranking.entries):
        del columns["worst"]
        columns["seconds"] = texts(summary["mean_seconds"], formatting.rough)
    return Table("overview", title(ranking), columns, summary)


def problem_tables(ranking: ProblemRanking) -> list[Table]:
    """The tables of one problem: costs, successes and rank tests, where each applies."""
    if not ranking.summary["feasible_rate"].any():
        return [costs(ranking)]
    tests = [against_reference(ranking)] if len(ranking.entries) > 1 else []
    return [(hypervolumes if ranking.has_fronts else costs)(ranking), successes(ranking), *tests]


def costs(ranking: ProblemRanking) -> Table:
    summary = ranking.summary
    columns = _leading(ranking) | {"feasible": texts(summary["feasible_rate"], formatting.percent)}
    for name in ("best", "median", "mean", "worst"):
        columns[name] = texts(summary[name], formatting.cost)
    columns["std. dev."] = texts(summary["std"], formatting.cost)
    columns["CV"] = texts(summary["cv"], formatting.fine_percent)
    if any(
        e.configuration.method.params.get("objective") == "cost-velocity" for e in ranking.entries
    ):
        columns["velocity index"] = texts(summary["velocity_index"], formatting.rough)
    caption = (
        "Final costs. The median counts a run that failed or has no feasible design as the "
        "dearest; the other figures are of the feasible runs."
    )
    return Table("costs", caption, columns, summary)


def hypervolumes(ranking: ProblemRanking) -> Table:
    summary = ranking.summary
    columns = _leading(ranking) | {"feasible": texts(summary["feasible_rate"], formatting.percent)}
    columns |= {name: _ranked(ranking, name) for name in ("best", "median", "worst")}
    columns["std. dev."] = texts(summary["hypervolume_std"], formatting.hypervolume)
    columns["cheapest"] = texts(summary["best"], formatting.cost)
    caption = (
        "Final hypervolumes, where more is better, and the cheapest point of any run. Both axes "
        "are scaled by the ends of the front of all runs, and measured up to 1.1. The median "
        "counts a run that failed or has no feasible design as the worst."
    )
    return Table("hypervolumes", caption, columns, summary)


def successes(ranking: ProblemRanking) -> Table:
    summary = ranking.summary
    rates = summary[["success_rate", "success_low", "success_high"]]
    columns = _leading(ranking) | {"on target": _intervals(rates, formatting.percent)}
    for measure, show in (("evaluations", formatting.effort), ("seconds", formatting.rough)):
        if summary["successes"].any():
            names = [f"expected_{measure}{end}" for end in ("", "_low", "_high")]
            columns[f"expected {measure}"] = _intervals(summary[names], show)
    columns["seconds a run"] = texts(summary["mean_seconds"], formatting.rough)
    if summary["mean_programs"].any():
        columns["LPs and MILPs"] = texts(summary["mean_programs"], formatting.effort)
    caption = (
        f"Reaching {formatting.target(ranking.criterion)}, with 95% intervals. "
        "The expected effort counts the runs that miss."
    )
    return Table("success", caption, columns, summary)


def against_reference(ranking: ProblemRanking) -> Table:
    tests, others = ranking.tests[ranking.tests["a"] == ranking.reference], list(ranking.outcomes)
    leading = {name: [cells[at] for at in others] for name, cells in _leading(ranking).items()}
    columns = leading | {
        "A12": texts(tests["a12"], "{:.2f}"),
        "p": texts(tests["p"], formatting.p_value),
        "adjusted p": texts(tests["p_adjusted"], formatting.p_value),
        "finding": list(map(str, ranking.outcomes.values())),
    }
    name = ranking.entries[ranking.reference].name
    whom, short = (f"the leader, {name}", "the leader") if ranking.against is None else (name, name)
    caption = (
        f"Against {whom}: Mann-Whitney tests with Holm's correction "
        f"for {count(math.comb(len(ranking.entries), 2), 'pair')}. A12 is the chance that a run "
        f"of {short} is the {'better' if ranking.has_fronts else 'cheaper'}, ties counting half."
    )
    return Table("pairs", caption, columns, ranking.pairs)


def mean_ranks(ranks: pd.DataFrame, names: list[str]) -> Table:
    columns = {"configuration": names, "mean rank": texts(ranks["mean_rank"], "{:.2f}")}
    return Table("ranks", "Mean rank of the median across problems.", columns, ranks)


def _ranked(ranking: ProblemRanking, name: str) -> list[str]:
    return [formatting.ranked(value, ranking.criterion) for value in ranking.values[name]]


def _leading(ranking: ProblemRanking) -> dict[str, list[str]]:
    """The name, any failed runs, and the runs and the budget where they differ between rows."""
    columns = {"configuration": [entry.name for entry in ranking.entries]}
    for name in ("runs", "budget"):
        if ranking.summary[name].nunique() > 1:
            columns[name] = texts(ranking.summary[name])
    if ranking.summary["failed"].any():
        columns["failed"] = texts(ranking.summary["failed"])
    return columns


def _intervals(figures: pd.DataFrame, show: Callable[[float], str]) -> list[str]:
    return [
        show(value) if math.isnan(low) else f"{show(value)} ({show(low)}–{show(high)})"
        for value, low, high in figures.to_numpy()
    ]
