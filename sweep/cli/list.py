"""`pipesweep list`: the built-in problems and algorithms."""

from typing import Any, Literal, get_args, get_origin

from sweep.cli.options import Json
from sweep.cli.terminal import print_json, print_table, say


def command(json: Json = False) -> None:
    """List the built-in problems and algorithms, with their parameters and defaults."""
    from algorithms.method import PopulationMethod
    from algorithms.registry import BUILTIN
    from hydraulics.builtin import NAMES, describe

    problems = [{"name": name, "description": describe(name)} for name in NAMES]
    algorithms = [_algorithm(name) for name in BUILTIN]
    if json:
        print_json({"problems": problems, "algorithms": algorithms})
        return

    print_table(["problem", "what it is"], [list(each.values()) for each in problems], left=2)
    shared = _parameters(PopulationMethod)
    for algorithm in algorithms:
        say(f"\n{algorithm['name']}: {algorithm['description']}")
        _print_parameters([each for each in algorithm["parameters"] if each not in shared])
        if any(each in shared for each in algorithm["parameters"]):
            say("  and the parameters of every population method")
    say("\nEvery population method:")
    _print_parameters(shared)


def _algorithm(name: str) -> dict[str, Any]:
    from algorithms.registry import method_class

    method = method_class(name)
    summary = " ".join((method.__doc__ or "").strip().split("\n\n")[0].split())
    return {"name": name, "description": summary, "parameters": _parameters(method)}


def _parameters(method: Any) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "default": field.get_default(call_default_factory=True),
            "description": field.description or "",
            "choices": get_args(field.annotation)
            if get_origin(field.annotation) is Literal
            else (),
        }
        for name, field in method.model_fields.items()
    ]


def _print_parameters(parameters: list[dict[str, Any]]) -> None:
    import json

    for each in parameters:
        name, default = each["name"], each["default"]
        setting = name if default is None else f"{name} = {json.dumps(default)}"
        choices = f" ({', '.join(map(str, each['choices']))})" if each["choices"] else ""
        say(f"  {setting:<31} {each['description']}{choices}".rstrip())
