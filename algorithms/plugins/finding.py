"""Make a `Plugin` from a file or a class, and warn if its runs may not be repeatable."""

import contextlib
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from algorithms.plugins.class_fingerprint import describe
from algorithms.plugins.data_files import holds_paths, named_paths
from algorithms.plugins.imports import follow, imported_names, read_source
from algorithms.plugins.plugin import Plugin, checked, own_classes
from hydraulics.errors import InputError
from hydraulics.files.paths import user_path

_UNSEEDED = re.compile(
    r"^[^#\n]*?\b((?:default_rng|RandomState|Random|SeedSequence|random\.seed)\(\s*(?:None)?\s*\))",
    re.MULTILINE,
)


def is_plugin_name(name: str) -> bool:
    return ".py:" in name or name.endswith(".py")


def plugin_from_file(name: str) -> Plugin:
    """From "path/to/file.py:Class"."""
    path, _, class_name = name.rpartition(":")
    if not path.endswith(".py") or not class_name:
        raise InputError(f"{name} names no class. Write it as {name.rstrip(':')}:ClassName.")
    file = user_path(path)
    source = read_source(path)
    imports = follow(imported_names(source, file.name), file.parent)
    imports.beside.pop(file.name, None)
    return Plugin(file.name, class_name, source, imports=imports)


def plugin_from_class(cls: type) -> Plugin:
    checked(cls, cls.__name__)
    try:
        source, used = describe(cls)
        imports = follow(used - {cls.__module__, "__main__"}, None)
        paths = (path[:-3].removesuffix("/__init__") for path in imports.on_path)
        pickled = _pickle(cls, [path.replace("/", ".") for path in paths])
    except Exception as error:
        raise InputError(
            f"{cls.__name__} cannot be sent to the actors ({error}). "
            "Put it in a file of its own, and name it as file.py:Class."
        ) from None
    own_classes[pickled] = cls
    return Plugin("", cls.__name__, source, pickled, imports)


def plugin_warnings(plugin: Plugin, params: Mapping[str, Any], folder: Path) -> Iterator[str]:
    """What may decide the plug-in's results, though it is no part of a run's identity."""
    for file, text in {plugin.name: plugin.source, **plugin.imports.beside}.items():
        if found := _UNSEEDED.search(text):
            line = f", line {text.count(chr(10), 0, found.end()) + 1}" if plugin.file_name else ""
            yield (
                f"{file}{line}: {found[1]} takes no seed, so a run that draws from it cannot be "
                "repeated. Draw from rng."
            )
    cls, taken = plugin.load(), {each.written for each in plugin.data}
    for name, text in named_paths(cls, params):
        if text not in taken:
            yield (
                f"{name} = {text!r} names no file, so nothing is sent to the actors for it, and a "
                "change there repeats no run."
            )
    for name, value in params.items():
        if isinstance(value, str) and name in cls.model_fields and not holds_paths(cls, name):
            with contextlib.suppress(OSError, ValueError):
                if (folder / value).is_file():
                    yield (
                        f"{name} = {value!r} is text, so a change to that file repeats no run. "
                        "Give the field the type Path."
                    )


def _pickle(cls: type, helpers: list[str]) -> bytes:
    """By value, with the user's other modules if they allow it: the actors may lack them all."""
    with contextlib.suppress(Exception), _by_value([cls.__module__, *helpers]):
        return cloudpickle.dumps(cls)
    with _by_value([cls.__module__]):
        return cloudpickle.dumps(cls)


@contextlib.contextmanager
def _by_value(names: list[str]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for name in set(names) - {"__main__"}:
            if isinstance(module := sys.modules.get(name), ModuleType):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield
