"""Word the findings of a comparison: which configuration leads, and how certain that is."""

import math

from hydraulics.wording import count
from sweep.reporting.wording.formatting import (
    gap,
    listing,
    noun,
    p_is,
    percent,
    ranked,
    rough,
    target,
)
from sweep.statistics.findings import (
    CrossProblemFindings,
    Findings,
    ProblemFindings,
    Separation,
    TooFewSeeds,
)
from sweep.statistics.rank_tests import ALPHA


def verdict(findings: Findings) -> list[str]:
    """A paragraph across the problems, one for each problem, and one on confirming the leader."""
    if not findings.problems:
        return ["No run has finished yet, so there is nothing to compare."]
    paragraphs = [" ".join(_on_problem(each)) for each in findings.problems]
    if len(paragraphs) > 1:
        paragraphs.insert(0, " ".join(_across_problems(findings.cross_problem)))
    if advised := findings.confirmation:
        paragraphs.append(
            f"The best of {advised.configurations:,} configurations owes some of its lead to luck, "
            "and looks better than it is until it is confirmed on fresh seeds. Copy the study, "
            f"keep the leader and its nearest rivals, set first_seed = {advised.first_seed}, and "
            "run the copy."
        )
    return paragraphs


def _across_problems(found: CrossProblemFindings | None) -> list[str]:
    if found is None:
        return ["No two configurations have runs on every problem, so there is no overall ranking."]
    test = found.test
    sentences = [
        f"Across the {test.problems} problems, {listing(found.leaders)} "
        f"{'has' if len(found.leaders) == 1 else 'share'} the best mean rank "
        f"({found.mean_rank:.2f} among {test.configurations:,} configurations)."
    ]
    if test.problems < test.problems_needed:
        sentences.append(
            "That is too few problems for any difference to be significant: with so many "
            f"configurations it takes at least {test.problems_needed}."
        )
    elif test.p > ALPHA:
        sentences.append(f"Friedman's test finds no difference ({p_is(test.p)}).")
    else:
        sentences.append(
            f"Friedman's test finds a difference ({p_is(test.p)}), and the best is ahead of "
            f"{found.behind:,} of the others by more than the critical difference of "
            f"{test.critical_difference:.2f}."
        )
    if found.left_out:
        sentences.append(f"Left out for lack of runs on every problem: {found.left_out:,}.")
    return sentences


def _on_problem(found: ProblemFindings) -> list[str]:
    if not found.finished:
        return [f"On {found.problem}, every run has failed, so nothing leads."]
    if math.isnan(found.best):
        return [
            f"On {found.problem}, no run has found a feasible design, so nothing leads. "
            "'pipesweep check' tells whether any design can meet the limits.",
            *_failures(found),
        ]
    sentences = [_leader(found)]
    if isinstance(found.tests, TooFewSeeds):
        unless = ", unless many costs tie" if found.tests.ties_could_separate else ""
        sentences.append(
            f"There are too few seeds for any difference to be significant{unless}: among "
            f"{found.configurations:,} configurations it takes at least {found.tests.needed}."
        )
    elif found.tests:
        sentences += _separation(found.tests, found.configurations - 1)
    return sentences + _success(found) + _failures(found)


def _failures(found: ProblemFindings) -> list[str]:
    if not found.failed:
        return []
    counts = listing([f"{count(runs, 'run')} of {name} failed" for name, runs in found.failed])
    return [f"{counts}, and a failed run ranks with those that found nothing feasible."]


def _leader(found: ProblemFindings) -> str:
    leader, criterion = found.leader, found.criterion
    kind, (best, median) = (
        noun(criterion),
        (ranked(v, criterion) for v in (leader.best, leader.median)),
    )
    role = "leads" if found.configurations > 1 else "is the only configuration"
    opening = f"On {found.problem}, {leader.name} {role}"
    if not math.isfinite(leader.median):
        at = "for" if kind == "cost" else "reaching"
        return (
            f"{opening}, but it found a feasible design in only {leader.feasible_runs:,} of "
            f"{count(leader.runs, 'run')}, at best {at} {best}."
        )
    figure = f"a median {kind} of {median} over {leader.runs:,} runs"
    if leader.runs == 1:
        figure = f"a {kind} of {median} in a single run"
    return f"{opening}, with {figure}, {gap(leader.median, criterion)} {target(criterion)}."


def _separation(found: Separation, others: int) -> list[str]:
    worse, level, sentences = len(found.worse), found.not_separable, []
    it = found.reference or "it"
    subject = found.reference or "It"
    if worse == others:
        whom = f"all {others:,} others" if others > 1 else found.worse[0]
        sentences.append(f"{subject} is significantly better than {whom}.")
    elif level:
        whom = f"any of the other {others:,}" if len(level) == others > 2 else listing(level)
        sentences.append(f"The runs do not separate {it} from {whom}.")
    if 0 < worse < others:
        whom = listing(found.worse)
        if worse + len(level) == others:
            whom = f"the other {worse:,}" if worse > 1 else "the remaining one"
        sentences.append(f"{subject} is significantly better than {whom}.")
    if found.better and found.reference:
        sentences.append(f"{subject} is significantly worse than {listing(found.better)}.")
    elif found.better:
        names = listing(found.better)
        sentences.append(f"For all its better median, it loses run against run to {names}.")
    if found.not_tested:
        sentences.append(
            f"No test can compare {it} with {listing(list(found.not_tested))}, because on one side "
            "every seed gave the same run."
        )
    if found.reference_pairs_only:
        whom = found.reference or "the leader"
        sentences.append(f"With so many configurations, each was tested against {whom} alone.")
    return sentences


def _success(found: ProblemFindings) -> list[str]:
    if found.fastest is None:
        is_cost, best = noun(found.criterion) == "cost", ranked(found.best, found.criterion)
        words = "cheapest design costs" if is_cost else "greatest hypervolume is"
        return [
            f"No run reached the target; the {words} {best}, {gap(found.best, found.criterion)} it."
        ]
    leader, (name, measure, figure) = found.leader, found.fastest
    chosen = isinstance(found.tests, Separation) and found.tests.reference
    subject = "The leader" if chosen else "It"
    low, high = map(percent, leader.success_interval)
    rate = (
        f"{subject} reached the target in {leader.successes:,} of {count(leader.runs, 'run')} "
        f"(95% interval {low} to {high})."
    )
    amount = rough(figure) if measure == "seconds" or figure > 999 else f"{figure:.0f}"
    expected = f"about {amount} {measure}"
    if name == leader.name:
        return [rate, f"With restarts, expect it to get there in {expected}."]
    return [rate, f"The least expected effort to get there is {expected}, by {name}."]
