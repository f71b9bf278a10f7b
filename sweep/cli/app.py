"""The `pipesweep` command: its sub-commands, and the exit status for each way to end."""

import atexit
import functools
import gc
import inspect
import io
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, get_args, get_type_hints

import typer

from clusters.interruption import Interruption
from hydraulics.errors import InputError
from hydraulics.files.paths import user_path
from hydraulics.spelling import spelt_as_flags
from sweep.cli.terminal import print_error, results_only

# Each is a module of this package with a function `command`, which imports what is heavy itself.
COMMANDS = (
    "run",
    "tune",
    "merge",
    "status",
    "compare",
    "report",
    "enumerate",
    "prove",
    "optimize",
    "front",
    "evaluate",
    "check",
    "list",
    "submit",
)


def _with_user_paths(command: Any) -> Any:
    """Pass each argument and flag of type Path through `user_path`. Messages name flags."""

    def expanded(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(expanded, value))
        return user_path(value) if isinstance(value, Path) else value

    @functools.wraps(command)
    def called(**given: Any) -> Any:
        with spelt_as_flags():
            return command(**{name: expanded(value) for name, value in given.items()})

    return called


def _with_shared_flags(command: Any) -> Any:
    """Show Typer a flag for each key of a command's `**flags: Unpack[SomeTypedDict]`."""
    *own, last = inspect.signature(command).parameters.values()
    if last.kind is last.VAR_KEYWORD:
        shared = get_type_hints(get_args(last.annotation)[0], include_extras=True)
        for name, kind in shared.items():
            own.append(inspect.Parameter(name, last.KEYWORD_ONLY, default=None, annotation=kind))
        command.__signature__ = inspect.Signature(own)
    return command


app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for _name in COMMANDS:
    _command = _with_shared_flags(import_module(f"sweep.cli.{_name}").command)
    app.command(_name)(results_only()(_with_user_paths(_command)))


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"pipesweep {version('pipesweep')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Size the pipes of a water network at least cost, and tell which search does that best."""


def main() -> None:
    # Importing pandas, Numba and Ray makes millions of objects and no garbage. Looking for some
    # among them, again and again and once more at exit, would cost half a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Redirected output may be in a code page that lacks the letters of a pipe's name.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    (hang_ups := Interruption()).catch(["SIGHUP"])  # a lost terminal ends no step of any command
    try:
        app()
    except InputError as error:
        print_error(str(error))
        sys.exit(2)
    except OSError as error:
        print_error(str(error))
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        hang_ups.release()
