"""The flags and messages that `optimize` and `front` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hydraulics.errors import InputError
from sweep.cli.terminal import say

if TYPE_CHECKING:
    from sweep.designing.evaluation import Evaluation
    from sweep.plan import Study

Algorithm = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A name or file.py:Class; by default, one that suits."),
]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")]
Evaluations = Annotated[int | None, typer.Option(metavar="N", help="The most designs to try.")]
Effort = Annotated[
    str | None,
    typer.Option(metavar="N", help="How long flow-milp or flow-front searches: --set effort=N."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="A parameter of the algorithm; may be repeated."
    ),
]


def read_parameters(settings: list[str] | None, effort: str | None) -> dict[str, Any]:
    """A value is written as in a study file, except that a word needs no quotes."""
    import tomllib

    parameters = {}
    for setting in [*(settings or ()), *([] if effort is None else [f"effort={effort}"])]:
        key, _, text = (part.strip() for part in setting.partition("="))
        key = key.replace("-", "_")
        if not key or not text:
            raise InputError(f"--set {setting}: write KEY=VALUE, as in --set population=50.")
        if key in parameters:
            raise InputError(f"--set {setting}: {key} is given twice. Give it once.")
        try:
            parameters[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            parameters[key] = text
    return parameters


def show_nearest_miss(miss: "Evaluation | None", folder: Path) -> None:
    from sweep.designing.best_design import NEAREST_MISS
    from sweep.designing.design_summary import summary_lines

    if miss and miss.feasible:
        say("No feasible design is within the budget. The cheapest that was found:")
    elif miss:
        say("No design met the limits. The nearest miss:")
    if miss:
        say("\n".join([*summary_lines(miss), ""]))
        say(f"Its pipes: {folder / NEAREST_MISS}")


def nothing_feasible(study: "Study") -> str:
    configuration = study.configurations[0]
    longer = "--effort" if "effort" in configuration.method.params else "--evaluations"
    return (
        f"{configuration.problem.name}: no feasible design was found. Look at the limits that are "
        f"missed; then add larger sizes, let more pipes change, or raise {longer}."
    )
