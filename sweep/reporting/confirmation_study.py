"""Write a ready-to-run study file that repeats each leader and its rivals on fresh seeds."""

import contextlib
import tomllib
from typing import Any

from sweep.plan import Configuration, Study
from sweep.reporting.page import Code, Part
from sweep.statistics.analysis import Analysis
from sweep.statistics.findings import confirmation
from sweep.statistics.ranking import ProblemRanking
from sweep.studies.writing import toml_table, toml_value

_RIVALS = 2
_KEPT_KEYS = ("solver", "keep", "time_limit", "targets")


def confirmation_part(analysis: Analysis) -> Part:
    advised = confirmation(analysis)
    if advised is None:
        return Part("", [])
    study = analysis.study
    document = _as_written(study)
    written = _listed(document.get("algorithms", []))
    blocks = [each if isinstance(each, dict) else {"name": each} for each in written]
    # A study from Python has no file that says where its problems came from.
    given = [each for table in (document, *blocks) for each in _listed(table.get("problems", []))]
    problems = list({toml_value(each): each for each in given}.values())
    keys = {
        "name": f"{study.name[:40]}-confirmed",
        "problems": problems or list(study.problems),
        "seeds": len(study.seeds),
        "first_seed": advised.first_seed,
        **{key: document[key] for key in _KEPT_KEYS if key in document},
    }
    names = [block["name"] for block in blocks]
    tables = [
        f"[[algorithms]]\n{toml_table(_block(each, names))}"
        for ranking in analysis.rankings
        for each in _finalists(ranking)
    ]
    where = (
        "Save it beside the study file, and run it."
        if document
        else "Put your own problems and methods in the place of their names, and run it."
    )
    advice = (
        f"This study holds each leader and its nearest rivals. {where} What it gives is free of "
        "the luck that chose the leader, so quote that."
    )
    return Part(
        "Confirm it on fresh seeds", [advice, Code("\n\n".join([toml_table(keys), *tables]))]
    )


def _finalists(ranking: ProblemRanking) -> list[Configuration]:
    if not ranking.summary["feasible_rate"].any():
        return []
    rivals = [index for index, outcome in ranking.outcomes.items() if outcome != "worse"]
    if ranking.reference:
        rivals = [ranking.reference, *(index for index in rivals if index)]
    others = rivals or range(1, len(ranking.entries))[:1]
    return [ranking.entries[index].configuration for index in (0, *others[:_RIVALS])]


def _as_written(study: Study) -> dict[str, Any]:
    with contextlib.suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(study.text)
    return {}


def _block(configuration: Configuration, names: list[str]) -> dict[str, Any]:
    """A stored plug-in's name has no folder, so that is taken from the names as written."""
    name = configuration.method.name
    paths = {each for each in names if each.replace("\\", "/").endswith(f"/{name}") or each == name}
    return {
        "name": paths.pop() if len(paths) == 1 else name,
        **({"label": configuration.alias} if configuration.alias else {}),
        "problems": [configuration.problem.name],
        "evaluations": configuration.evaluations,
        **configuration.non_default_params,
    }


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
