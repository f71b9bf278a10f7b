"""Load a user's method from a file or a class, in a form that can be sent to the actors."""

import contextlib
import inspect
import linecache
import sys
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from algorithms.class_fingerprint import describe, digest
from algorithms.method import Method
from hydraulics.errors import InputError, unknown_name
from hydraulics.files.text import decode, read_bytes

# Classes by their pickles. Unpickling one where it was made would overwrite the user's own class.
_classes: dict[bytes, type[Method]] = {}

_ONE_FILE_NOTE = (
    "A plug-in travels to the actors as the text of one file. So it has no __file__, and what it "
    "imports must be installed or on PYTHONPATH."
)


class PluginError(InputError):
    """A user's own code raised an exception before any run had started."""


@dataclass(frozen=True)
class Plugin:
    file_name: str  # empty for a class that was passed from Python
    class_name: str
    source: str  # the file; for a class from Python, its code and what that refers to
    pickled: bytes = b""  # a class from Python, for the way to the actors only; never stored

    @property
    def name(self) -> str:
        return f"{self.file_name}:{self.class_name}" if self.file_name else self.class_name

    @property
    def version(self) -> str:
        return digest(self.source)

    def load(self) -> type[Method]:
        if self.pickled:
            if self.pickled not in _classes:
                _classes[self.pickled] = cloudpickle.loads(self.pickled)
            return _classes[self.pickled]
        module = _execute(self.file_name, self.source)
        if not hasattr(module, self.class_name):
            methods = [name for name, value in vars(module).items() if _is_method(value)]
            raise InputError(f"{self.file_name}: {unknown_name('class', self.class_name, methods)}")
        return _checked(getattr(module, self.class_name), self.name)


@contextlib.contextmanager
def as_plugin_error(plugin: Plugin | None) -> Iterator[None]:
    """Turn an exception in a plug-in into a PluginError. A built-in's keeps its traceback."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if plugin is None or isinstance(error, InputError):
            raise
        raise _plugin_error(plugin.name, plugin.file_name, error) from error


def is_plugin_name(name: str) -> bool:
    return ".py:" in name or name.endswith(".py")


def plugin_from_file(name: str) -> Plugin:
    """From "path/to/file.py:Class"."""
    path, _, class_name = name.rpartition(":")
    if not path.endswith(".py") or not class_name:
        raise InputError(f"{name} names no class. Write it as {name.rstrip(':')}:ClassName.")
    text = decode(read_bytes(path))[0]
    return Plugin(Path(path).name, class_name, text.replace("\r\n", "\n"))


def plugin_from_class(cls: type) -> Plugin:
    _checked(cls, cls.__name__)
    # Pickled by value, because the actors may have no copy of the module that defines it.
    module = sys.modules.get(cls.__module__)
    register = module is not None and cls.__module__ != "__main__"
    if register:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickled, source = cloudpickle.dumps(cls), describe(cls)
    except Exception as error:
        raise InputError(
            f"{cls.__name__} cannot be sent to the actors ({error}). "
            "Put it in a file of its own, and name it as file.py:Class."
        ) from None
    finally:
        if register:
            cloudpickle.unregister_pickle_by_value(module)
    _classes[pickled] = cls
    return Plugin("", cls.__name__, source, pickled)


def _is_method(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, Method) and not inspect.isabstract(value)


def _checked(cls: Any, name: str) -> type[Method]:
    if not _is_method(cls):
        raise InputError(
            f"{name} is no method. Derive it from sweep.Method or sweep.PopulationMethod, "
            "and give it a function search(self, evaluate, rng)."
        )
    search = cls.search
    try:
        inspect.signature(search).bind("self", "evaluate", "rng")
        fits = not (inspect.isgeneratorfunction(search) or inspect.iscoroutinefunction(search))
    except TypeError:
        fits = False
    if not fits:
        raise InputError(
            f"{name}: search must be a plain function search(self, evaluate, rng), which hands "
            "its designs to evaluate and yields nothing."
        )
    return cls


def _plugin_error(name: str, file_name: str, error: BaseException) -> PluginError:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == file_name]
    line = lines[-1] if lines else getattr(error, "lineno", None)
    reason = error.msg if isinstance(error, SyntaxError) else str(error).partition("\n\n")[0]
    text = f"{name}{f', line {line}' if line else ''}: {type(error).__name__}: {reason}"
    alone = isinstance(error, ImportError) or getattr(error, "name", "") == "__file__"
    return PluginError(f"{text.rstrip('.')}. {_ONE_FILE_NOTE}" if alone and file_name else text)


@cache
def _execute(file_name: str, source: str) -> ModuleType:
    # A private name, since the user's file may well be called algorithms.py or sweep.py.
    module = ModuleType(f"_pipesweep_plugin_{digest(source)}")
    sys.modules[module.__name__] = module
    # Tracebacks show the lines that ran, also on a node that does not have the file.
    linecache.cache[file_name] = (len(source), None, source.splitlines(keepends=True), file_name)
    try:
        exec(compile(source, file_name, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise _plugin_error(file_name, file_name, error) from None
    return module
