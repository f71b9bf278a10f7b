"""Read a study, from a file or a mapping, and expand it into its plan before any run starts."""

import os
from collections.abc import Mapping
from typing import Any

from hydraulics.errors import InputError
from hydraulics.files.toml_lines import lines_in_messages
from sweep.plan import Configuration, Study
from sweep.studies.definition import Definition, MethodBlock, read_definition
from sweep.studies.schema import MOST_CONFIGURATIONS, MOST_RUNS

StudySource = str | os.PathLike[str] | Mapping[str, Any] | Study


def load_study(source: StudySource, is_one_search: bool = False) -> Study:
    """Paths in a file are relative to that file, and those in a mapping to the working folder."""
    if isinstance(source, Study):
        return source
    definition = read_definition(source)
    with lines_in_messages(definition.where, [definition.path] if definition.path else []):
        for block in () if is_one_search else definition.blocks:
            block.space.require_no_budget()
        return _expanded(definition)


def _expanded(definition: Definition) -> Study:
    found: dict[str, Configuration] = {}
    warnings, blocks = [], definition.blocks
    for block in blocks:
        block.space.size(block.samples)
        # Nearly all samples of a real number differ, so this is known before they are drawn.
        if any(not each.whole for each in block.space.ranges.values()):
            _check_size(definition, block, block.samples * len(block.problems) * len(block.budgets))
    for block in blocks:
        specs, notes = block.space.expand(block.samples)
        _check_size(definition, block, len(specs) * len(block.problems) * len(block.budgets))
        for spec in specs:
            for each in definition.configurations(block, spec):
                if (first := found.setdefault(each.id, each)).alias != each.alias:
                    notes.append(f"{each.label} is {first.label}, and is run once, as that.")
        _check_size(definition, block, len(found))
        warnings += [f"{block.space.where}: {text}" for text in dict.fromkeys(notes)]
    if "samples" in definition.document and not any(block.space.ranges for block in blocks):
        warnings.append(f"{definition.where}: samples has no effect, since no block has a range.")
    return definition.study(list(found.values()), definition.settings.all_seeds, warnings)


def _check_size(definition: Definition, block: MethodBlock, configurations: int) -> None:
    where, seeds, space = definition.where, len(definition.settings.all_seeds), block.space
    # The message begins with the key that is most at fault, so that it gets that key's line.
    samples = f"{space.where if space.options.samples else where}: samples = {block.samples:,}"
    if configurations > MOST_CONFIGURATIONS:
        raise InputError(
            f"{samples if space.ranges else space.where}: a study may have "
            f"{MOST_CONFIGURATIONS:,} configurations, counted for each problem, and this has at "
            f"least {configurations:,}. Split it into several studies."
        )
    if configurations * seeds > MOST_RUNS:
        cause = samples if space.ranges and block.samples > seeds else f"{where}: seeds"
        raise InputError(
            f"{cause}: a study may have {MOST_RUNS:,} runs, and {configurations:,} configurations "
            f"with {seeds:,} seeds each make {configurations * seeds:,}. Use fewer, or split it "
            "into several studies."
        )
