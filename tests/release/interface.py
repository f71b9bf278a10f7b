"""The public interface as lists of facts, to which later releases may only add."""

import inspect
import shutil
import warnings

import pandas as pd
import pyarrow.parquet as pq
import typer

import sweep
from sweep.cli.app import app
from tests.release.problems import STORED
from tests.support import ROOT
from tests.support.commands import pipesweep

_TABLES = [
    *("summary", "pairs", "ranks", "convergence", "distributions", "success_by_evaluations"),
    *("success_by_seconds", "heat_maps", "importance", "alternatives"),
]
_TOWN = ROOT / "tests" / "formats" / "1" / "town.toml"


def signatures(folder):
    facts = [f"sweep.{name}" for name in sweep.__all__]
    functions = {name: getattr(sweep, name) for name in sweep.__all__}
    for name in ("__call__", "solve", "solve_continuous", "head_loss", "count_programs"):
        functions[f"Evaluator.{name}"] = getattr(sweep.Evaluator, name)
    for name, function in functions.items():
        if inspect.isfunction(function):
            for place, each in enumerate(inspect.signature(function).parameters.values()):
                facts += [f"{name}: {fact}" for fact in _ways_to_pass(place, each)]
    return facts


def _ways_to_pass(place, parameter):
    name, kind = parameter.name, parameter.kind
    if kind == parameter.VAR_KEYWORD:
        yield "takes any keyword"
    if kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
        yield f"{name} is argument {place}"
    if kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
        yield f"{name} is a keyword"
    if parameter.default is not parameter.empty:
        yield f"{name} is {parameter.default!r} by default"


def flags(folder):
    facts = []
    root = typer.main.get_command(app)
    for name, command in {"pipesweep": root, **root.commands}.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        facts += [f"{name}: argument {place}" for place in range(len(arguments))]
        for option in (each for each in command.params if each not in arguments):
            for flag in option.opts + option.secondary_opts:
                facts.append(f"{name} {flag}{'' if option.is_flag else ' VALUE'}")
                facts += [f"{name} {flag}, repeated"] * option.multiple
    return facts


def parameters(folder):
    listed = pipesweep("list", "--json").json
    facts = [f"problem {problem['name']}" for problem in listed["problems"]]
    for method in listed["algorithms"]:
        facts.append(method["name"])
        for each in method["parameters"]:
            name = f"{method['name']} {each['name']}"
            facts += [name, *(f"{name}={choice}" for choice in each["choices"])]
    return facts


def json_keys(folder):
    study = shutil.copytree(STORED, folder / "stored")
    swept, failed = study / "swept", _TOWN.with_name("swept")
    search = ["--algorithm", "random", "--evaluations", 50]
    calls = [
        ["list"],
        ["check", "gessler"],
        ["check", study / "works.toml"],
        ["evaluate", study / "works.toml"],
        ["optimize", "gessler", *search, "--out", folder / "found"],
        ["optimize", "two-loop", *search, "--min-pressure", 80, "--out", folder / "missed"],
        ["enumerate", _TOWN, "--exhaustive", "--out", folder / "enumerated"],
        ["run", study / "study.toml", "--out", swept],
        ["submit", study / "study.toml", "--nodes", 2, "--dry-run", "--out", folder / "job"],
        ["status", failed],
        ["compare", swept, "--tolerance", 0.5],
        ["report", folder / "found"],
    ]
    return [fact for call in calls for fact in _keys(call[0], pipesweep(*call, "--json").json)]


def _keys(path, value):
    if isinstance(value, dict):
        for key, each in value.items():
            yield f"{path}.{key}"
            # These are keyed by the IDs of a network, or by a method's parameters.
            if key not in ("design", "params", "changes") and not _by_element(key, each):
                yield from _keys(f"{path}.{key}", each)
    elif isinstance(value, list):
        for each in value:
            yield from _keys(f"{path}[]", each)
    elif value is not None:
        yield f"{path} is {({bool: 'a boolean', str: 'text'}).get(type(value), 'a number')}"


def _by_element(key, value):
    return isinstance(value, dict) and key.endswith(("_m", "_m_s", "_m3_s"))


def columns(folder):
    with warnings.catch_warnings(action="ignore"):
        sweep.optimize("gessler", "random", evaluations=200, out=folder / "found", progress=False)
        sweep.enumerate_designs(_TOWN, exhaustive=True, out=folder / "all", progress=False)
    comparison = sweep.compare(STORED / "swept")
    tables = {name: getattr(comparison, name) for name in _TABLES}
    tables["load"] = sweep.load(STORED / "swept", everything=True)
    tables |= {path.name: pd.read_csv(path) for path in folder.glob("*/*.csv")}
    facts = [f"{name}: {column}" for name, table in tables.items() for column in table.columns]
    for path in [*folder.glob("found/runs/*.parquet"), *folder.glob("all/*.parquet")]:
        name = "runs" if path.parent.name == "runs" else path.name
        facts += [f"{name}: {field.name} is {field.type}" for field in pq.read_schema(path)]
    files = [path.relative_to(folder).as_posix() for path in folder.glob("*/[!.]*")]
    return facts + [f"file {name}" for name in files]


PARTS = {each.__name__: each for each in (signatures, flags, parameters, json_keys, columns)}
