"""The answer in plain sentences: who leads, who cannot be told from it, and how sure that is."""

import math

import numpy as np

from hydraulics.wording import count
from sweep.plan import Study
from sweep.reporting.wording import formatting
from sweep.statistics.analysis import Analysis
from sweep.statistics.rank_tests import (
    ALPHA,
    MOST_FOR_ALL_PAIRS,
    can_separate,
    least_p,
    seeds_needed,
)
from sweep.statistics.ranking import ProblemRanking


def verdict(analysis: Analysis) -> list[str]:
    """A paragraph across the problems, one for each, and one on confirming the leader."""
    if not analysis.rankings:
        return ["No run has finished yet, so there is nothing to compare."]
    each = [" ".join(_on_problem(ranking)) for ranking in analysis.rankings]
    return [text for text in (_across_problems(analysis), *each, to_confirm(analysis)) if text]


def _on_problem(ranking: ProblemRanking) -> list[str]:
    summary, problem = ranking.summary, ranking.problem.name
    if not summary["feasible_rate"].any():
        return [
            f"On {problem}, no run has found a feasible design, so nothing leads. "
            "'pipesweep check' tells whether any design can meet the limits."
        ]
    return [_leader(ranking), *_separation(ranking), *_success(ranking)]


def rivals(ranking: ProblemRanking) -> list[int]:
    """The entries, by index, that have not been shown to be worse than the leader."""
    tests = ranking.tests[ranking.tests["a"] == 0]
    return tests["b"][(tests["p_adjusted"] > ALPHA) | (tests["a12"] < 0.5)].tolist()


def _across_problems(analysis: Analysis) -> str:
    if len(analysis.rankings) < 2:
        return ""
    if analysis.across is None:
        return "No two configurations have runs on every problem, so there is no overall ranking."
    test, ranks, names, left_out = analysis.across
    behind = ranks["mean_rank"].to_numpy() - ranks["mean_rank"].iloc[0]
    first = [name for name, gap in zip(names, behind, strict=True) if gap == 0]
    sentences = [
        f"Across the {test.problems} problems, {formatting.listing(first)} "
        f"{'has' if len(first) == 1 else 'share'} the best mean rank "
        f"({ranks['mean_rank'].iloc[0]:.2f} among {test.configurations:,} configurations)."
    ]
    if test.problems < test.problems_needed:
        sentences.append(
            "That is too few problems for any difference to be significant: with so many "
            f"configurations it takes at least {test.problems_needed}."
        )
    elif test.p > ALPHA:
        sentences.append(f"Friedman's test finds no difference ({formatting.p_is(test.p)}).")
    else:
        worse = int((behind > test.critical_difference).sum())
        sentences.append(
            f"Friedman's test finds a difference ({formatting.p_is(test.p)}), and the best is "
            f"ahead of {worse:,} of the others by more than the critical difference of "
            f"{test.critical_difference:.2f}."
        )
    if left_out:
        sentences.append(f"Left out for lack of runs on every problem: {left_out:,}.")
    return " ".join(sentences)


def to_confirm(analysis: Analysis) -> str:
    rankings = [each for each in analysis.rankings if each.summary["feasible_rate"].any()]
    most = max((len(ranking.entries) for ranking in rankings), default=0)
    if most < 2:
        return ""
    return (
        f"The best of {most:,} configurations owes some of its lead to luck, and looks better than "
        "it is until it is confirmed on fresh seeds. Copy the study, keep the leader and its "
        f"nearest rivals, set first_seed = {fresh_seed(analysis.study)}, and run the copy."
    )


def fresh_seed(study: Study) -> int:
    """A round number beyond every seed of the study."""
    return (max(study.seeds) // 1000 + 1) * 1000


def _leader(ranking: ProblemRanking) -> str:
    row, name, criterion = ranking.summary.iloc[0], ranking.entries[0].name, ranking.criterion
    role = "leads" if len(ranking.entries) > 1 else "is the only configuration"
    opening = f"On {ranking.problem.name}, {name} {role}"
    if not math.isfinite(row["median"]):
        found = round(row["feasible_rate"] * row["runs"])
        return (
            f"{opening}, but it found a feasible design in only {found:,} of "
            f"{count(row['runs'], 'run')}, at best for {formatting.cost(row['best'])}."
        )
    figure = f"a median cost of {formatting.cost(row['median'])} over {row['runs']:,} runs"
    if row["runs"] == 1:
        figure = f"a cost of {formatting.cost(row['median'])} in a single run"
    gap = formatting.gap(row["median"], criterion)
    return f"{opening}, with {figure}, {gap} {formatting.target(criterion)}."


def _separation(ranking: ProblemRanking) -> list[str]:
    others, close = len(ranking.entries) - 1, rivals(ranking)
    if not others:
        return []
    if too_few := _too_few_seeds(ranking):
        return [too_few]
    tests = ranking.tests.iloc[:others]
    ahead = tests["b"][(tests["p_adjusted"] <= ALPHA) & (tests["a12"] < 0.5)].tolist()
    level = [ranking.entries[index].name for index in close if index not in ahead]
    worse, sentences = others - len(close), []
    if not close:
        whom = f"all {others:,} others" if others > 1 else ranking.entries[1].name
        sentences.append(f"It is significantly better than {whom}.")
    elif level:
        rest = f" It is significantly better than the other {worse:,}." if worse > 1 else ""
        if worse == 1:
            rest = " It is significantly better than the remaining one."
        whom = (
            f"any of the other {others:,}"
            if len(level) == others > 2
            else formatting.listing(level)
        )
        sentences.append(f"The runs do not separate it from {whom}.{rest}")
    if ahead:
        names = formatting.listing([ranking.entries[index].name for index in ahead])
        sentences.append(f"For all its lower median, it loses run against run to {names}.")
    if others >= MOST_FOR_ALL_PAIRS:
        sentences.append("With so many configurations, each was tested against the leader alone.")
    return sentences


def _too_few_seeds(ranking: ProblemRanking) -> str:
    family = math.comb(len(ranking.entries), 2)
    fewer, more = map(int, np.sort(ranking.summary["runs"])[-2:])
    if (ranking.tests["p_adjusted"] <= ALPHA).any() or can_separate(fewer, more, family):
        return ""
    unless = ", unless many costs tie" if least_p(fewer, more) * family <= ALPHA else ""
    return (
        f"There are too few seeds for any difference to be significant{unless}: among "
        f"{len(ranking.entries):,} configurations it takes at least {seeds_needed(family)}."
    )


def _success(ranking: ProblemRanking) -> list[str]:
    summary, leader = ranking.summary, ranking.summary.iloc[0]
    if not summary["successes"].any():
        best = summary["best"].min()
        return [
            f"No run reached the target; the cheapest design costs {formatting.cost(best)}, "
            f"{formatting.gap(best, ranking.criterion)} it."
        ]
    sentences = [
        f"It reached the target in {leader['successes']:,} of {count(leader['runs'], 'run')} (95% "
        f"interval {formatting.percent(leader['success_low'])} to "
        f"{formatting.percent(leader['success_high'])})."
    ]
    by_clock = any(entry.configuration.solves_programs for entry in ranking.entries)
    measure = "seconds" if by_clock else "evaluations"
    quickest = int(summary[f"expected_{measure}"].argmin())
    figure = summary[f"expected_{measure}"].iloc[quickest]
    expected = (
        f"{formatting.rough(figure) if by_clock or figure > 999 else f'{figure:.0f}'} {measure}"
    )
    if quickest:
        name = ranking.entries[quickest].name
        return [
            *sentences,
            f"The least expected effort to get there is about {expected}, by {name}.",
        ]
    return [*sentences, f"With restarts, expect it to get there in about {expected}."]
