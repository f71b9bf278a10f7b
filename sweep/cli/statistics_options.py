"""The flags that `compare` and `report` share."""

from typing import Annotated, Any, TypedDict

from typer import Option

from hydraulics.errors import InputError
from sweep.cli.options import read_share


class StatisticsFlags(TypedDict):
    """A command takes them as `**flags: Unpack[StatisticsFlags]`."""

    target: Annotated[
        list[str] | None,
        Option(
            metavar="[PROBLEM=]COST",
            help="The cost that counts as success; repeat it for several problems.",
        ),
    ]
    tolerance: Annotated[
        str | None,
        Option(metavar="SHARE", help="How far above the target still counts: 1% or 0.01."),
    ]
    evaluations: Annotated[
        int | None, Option(metavar="N", help="Judge each run by its first N evaluations.")
    ]
    seconds: Annotated[
        float | None, Option(metavar="S", help="Judge each run by its first S seconds.")
    ]
    only: Annotated[
        list[str] | None,
        Option(
            metavar="PATTERN",
            help="Take only the configurations whose labels match, with * and ?. Repeatable.",
        ),
    ]
    against: Annotated[
        str | None,
        Option(metavar="LABEL", help="Test each configuration against this one, not the leader."),
    ]


def keywords(flags: StatisticsFlags) -> dict[str, Any]:
    """The flags as the keywords of `sweep.compare`."""
    return {
        **flags,
        "target": _read_targets(flags["target"]),
        "tolerance": read_share("--tolerance", flags["tolerance"] or "0"),
        "only": flags["only"] or (),
    }


def _read_targets(texts: list[str] | None) -> float | dict[str, float] | None:
    targets: dict[str, float] = {}
    for text in texts or ():
        problem, _, cost = text.rpartition("=")
        if problem in targets or (targets and "" in (problem, *targets)):
            raise InputError("--target is given twice for one problem. Give each as PROBLEM=COST.")
        try:
            targets[problem] = float(cost)
        except ValueError:
            raise InputError(
                f"--target {text}: {cost!r} is no number. Write the cost as 6100000 or 6.1e6."
            ) from None
    return targets.get("", targets or None)
