"""Write tuned.toml: a study of the winner, which runs from inside the result folder."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from algorithms.plugins.data_files import replace_texts
from hydraulics.builtin import NAMES
from hydraulics.files.paths import located, user_path
from sweep.plan import Study
from sweep.store.folder import write_file
from sweep.store.metadata import problem_path
from sweep.studies.definition import Definition
from sweep.studies.writing import toml_table
from sweep.tuning.tuned_methods import TunedMethod

FILE = "tuned.toml"


def write_tuned_study(
    folder: Path, definition: Definition, ranked: list[TunedMethod], confirmation: Study
) -> None:
    """The other methods' winners follow as comments."""
    paths, document = _Paths(definition, folder), definition.document
    keys = {
        "name": f"{definition.name[:40]}-tuned",
        "problems": _problems(definition, paths),
        "seeds": len(confirmation.seeds),
        "first_seed": confirmation.seeds[0],
        **{key: document[key] for key in ("solver", "keep", "time_limit") if key in document},
    }
    if targets := definition.settings.targets:
        keys["targets"] = replace_texts(targets, paths.moved)
    first, *others = (f"[[algorithms]]\n{toml_table(_block(each, paths))}" for each in ranked)
    parts = [
        "# The winner of 'pipesweep tune', on the seeds that confirmed it.",
        toml_table(keys),
        first,
    ]
    if others:
        parts.append("# The winners of the other methods, best first.")
        parts += ["\n".join(f"# {line}" for line in each.splitlines()) for each in others]
    write_file(folder / FILE, "\n\n".join(parts).encode(errors="replace") + b"\n")


class _Paths:
    def __init__(self, definition: Definition, folder: Path) -> None:
        self._study, self._folder = definition.path.parent if definition.path else Path(), folder

    def moved(self, text: str) -> str:
        """A path of the study as seen from the result folder. Other text stays as it is."""
        path = located(text, self._study)
        if not path.exists() or user_path(text).is_absolute():
            return text
        return self.relative(path)

    def relative(self, path: Path) -> str:
        try:
            return Path(os.path.relpath(path.resolve(), self._folder.resolve())).as_posix()
        except ValueError:  # on another drive
            return path.resolve().as_posix()


def _problems(definition: Definition, paths: _Paths) -> list[Any]:
    """As they were written, if that was as text and in one place; else the folder's own copies."""
    settings, entries = definition.settings, []
    is_ambiguous = bool(settings.problems and settings.algorithms[0].problems)
    for entry in settings.problems or settings.algorithms[0].problems or ():
        if is_ambiguous or not isinstance(entry.source, str):
            names = [each.name for each in definition.blocks[0].problems]
            return [problem_path(Path(), definition.problems.versions[n]).as_posix() for n in names]
        keys = entry.model_dump(exclude_unset=True, exclude_none=True)
        files = [key for key in ("source", "catalogue", "limits") if key in keys]
        keys |= {key: paths.moved(keys[key]) for key in files if keys[key] not in NAMES}
        entries.append(keys if len(keys) > 1 else keys["source"])
    return entries


def _block(method: TunedMethod, paths: _Paths) -> Mapping[str, Any]:
    winner, space = method.winner[0], method.block.space
    name, plugin = winner.method.name, winner.method.plugin
    stated = [*winner.non_default, *space.ranges, *space.choices]
    params = {key: value for key, value in winner.method.params.items() if key in stated}
    if plugin and isinstance(space.source, str):
        name = f"{paths.relative(Path(space.source.rpartition(':')[0]))}:{plugin.class_name}"
    for each in plugin.data if plugin else ():
        params[each.field] = replace_texts(winner.method.params[each.field], paths.moved)
    label = {"label": space.options.label} if space.options.label else {}
    return {"name": name, **label, "evaluations": winner.evaluations, **params}
