"""The union of several studies: every configuration of any of them, with every seed of any."""

from collections.abc import Sequence
from dataclasses import replace

from hydraulics.errors import InputError
from hydraulics.problem import Problem
from hydraulics.wording import money
from sweep.plan import Configuration, Study, Target, Variant
from sweep.store.reading import Results
from sweep.studies.labels import disambiguate, method_label
from sweep.studies.schema import MOST_RUNS


def union(inputs: Sequence[Results], merged_from: Sequence[str]) -> Study:
    """Where names, labels or targets differ, the first stands, and the study has a warning."""
    studies, warnings = [each.study for each in inputs], list[str]()
    problems, configurations = _problems(inputs, warnings), dict[str, Configuration]()
    targets, variants = dict[str, Target](), dict[str, Variant]()
    for results in inputs:
        study, names = results.study, {}
        for each in study.configurations:
            problem = problems[each.problem_version]
            label = method_label(each.method, each.non_default, each.alias)
            configurations.setdefault(each.id, replace(each, problem=problem, label=label))
            names[each.problem.name] = problem.name
        variants = {names[name]: each for name, each in study.variants.items()} | variants
        for name in (name for name in study.targets if name in names):
            first = targets.setdefault(names[name], study.targets[name])
            if first.cost != study.targets[name].cost:
                warnings.append(
                    f"{results.folder} has the target {money(study.targets[name].cost)} for "
                    f"{name}. The earlier one, {money(first.cost)}, stands."
                )
    order = {version: place for place, version in enumerate(problems)}
    ordered = sorted(configurations.values(), key=lambda each: order[each.problem_version])
    limits = [each.time_limit or float("inf") for each in studies]
    one_file = len({each.text for each in studies}) == 1
    return Study(
        name=studies[0].name if len({each.name for each in studies}) == 1 else "merged",
        configurations=tuple(disambiguate(_with_settings(ordered))),
        seeds=_seeds(studies, len(ordered)),
        targets=targets,
        time_limit=max(limits) if max(limits) < float("inf") else None,
        file=studies[0].file if one_file else "",
        text=studies[0].text if one_file else "",
        warnings=tuple(warnings),
        variants=variants,
        merged_from=tuple(dict.fromkeys(merged_from)),
    )


def _problems(inputs: Sequence[Results], warnings: list[str]) -> dict[str, Problem]:
    """By version, each with a name of its own."""
    problems: dict[str, Problem] = {}
    for results in inputs:
        for each in results.study.configurations:
            if each.problem_version in problems:
                continue
            taken, problem = {other.name for other in problems.values()}, each.problem
            if problem.name in taken:
                numbered = (f"{problem.name} #{number}" for number in range(2, len(taken) + 2))
                problem = replace(problem, name=next(n for n in numbered if n not in taken))
                warnings.append(
                    f"{each.problem.name} in {results.folder} differs from the earlier problem of "
                    f"that name, so it is kept apart, as {problem.name!r}."
                )
            problems[each.problem_version] = problem
    return problems


def _with_settings(configurations: list[Configuration]) -> list[Configuration]:
    """A study has one solver for a problem and one `keep`. Where inputs differ, labels say so."""
    for key in ("solver", "keep"):
        pairs = {(each.problem.name, getattr(each, key)) for each in configurations}
        if len(pairs) > len(dict(pairs)):
            configurations = [
                replace(each, label=f"{each.label} {key}={getattr(each, key)}")
                for each in configurations
            ]
    return configurations


def _seeds(studies: list[Study], configurations: int) -> tuple[int, ...]:
    lists = {each.seeds for each in studies}
    seeds = lists.pop() if len(lists) == 1 else tuple(sorted(set().union(*lists)))
    if configurations * len(seeds) > MOST_RUNS:
        raise InputError(
            f"a study may have {MOST_RUNS:,} runs, and these folders have {configurations:,} "
            f"configurations and {len(seeds):,} seeds between them. Merge fewer."
        )
    return seeds
