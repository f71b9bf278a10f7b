"""Find the configurations that a user names, by their labels or by their names in the tables."""

import re
from collections.abc import Collection

from hydraulics.errors import InputError, unknown_name
from hydraulics.spelling import setting
from sweep.plan import Configuration, Study
from sweep.studies.short_names import short_names


def select(
    study: Study, patterns: Collection[str], against: str | None
) -> tuple[list[Configuration], frozenset[str]]:
    """The configurations to compare, and the ids of the one that `against` names on each problem.

    That one takes part whether or not a pattern matches it.
    """
    if not patterns and against is None:
        return list(study.configurations), frozenset()
    short = short_names(study.configurations)
    names = {each.id: (each.label, short[each.id]) for each in study.configurations}
    known = list(dict.fromkeys(name for _, name in names.values()))
    chosen: set[str] = set() if patterns else set(names)
    for pattern in patterns:
        if not (found := _matching(names, pattern)):
            raise InputError(
                f"{setting('only')}: {unknown_name('configuration', str(pattern), known)} "
                "A pattern must match a whole label; * stands for any text."
            )
        chosen |= found
    reference = frozenset() if against is None else _reference(study, names, against, known)
    return [each for each in study.configurations if each.id in chosen | reference], reference


def _matching(names: dict[str, tuple[str, str]], pattern: str) -> set[str]:
    # Only * and ? are special: a label may hold the brackets of a list.
    wildcards = re.escape(str(pattern)).replace(r"\*", ".*").replace(r"\?", ".")
    matches = re.compile(re.sub(r"(\.\*)+", ".*", wildcards), re.DOTALL).fullmatch
    return {key for key, both in names.items() if any(map(matches, both))}


def _reference(
    study: Study, names: dict[str, tuple[str, str]], against: str, known: list[str]
) -> frozenset[str]:
    for kind in range(2):
        if found := frozenset(key for key, both in names.items() if both[kind] == against):
            return found
    own = [names[each.id][1] for each in study.configurations if each.algorithm == against]
    if own:
        raise InputError(
            f"{setting('against')}: {against} has several configurations. "
            f"Name one, such as {own[0]!r}."
        )
    raise InputError(f"{setting('against')}: {unknown_name('configuration', str(against), known)}")
