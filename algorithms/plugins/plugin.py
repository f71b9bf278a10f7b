"""A user's method with all that decides its results, in a form that can be sent to the actors."""

import contextlib
import inspect
import json
import pickle
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import cloudpickle

from algorithms.method import Method
from algorithms.plugins.class_fingerprint import digest
from algorithms.plugins.data_files import DataFile, private_copy, replace_texts
from algorithms.plugins.errors import plugin_error
from algorithms.plugins.imports import Imports, is_library
from hydraulics.errors import InputError, unknown_name

# Libraries whose child processes may have to import the plug-in by its name.
_STARTS_PROCESSES = {"multiprocessing", "concurrent", "joblib"}

# Classes by their pickles, in the process that made them. Unpickling would overwrite them there.
own_classes: dict[bytes, type[Method]] = {}


@dataclass(frozen=True)
class Plugin:
    file_name: str  # empty for a class that was passed from Python
    class_name: str
    source: str  # the file; for a class from Python, its code and what that refers to
    pickled: bytes = b""  # a class from Python, for the way to the actors only; never stored
    imports: Imports = field(default_factory=Imports)
    data: tuple[DataFile, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.file_name}:{self.class_name}" if self.file_name else self.class_name

    @property
    def version(self) -> str:
        """Of a plug-in that is one file, this is the hash of that file alone."""
        parts = [self.imports.beside, self.imports.on_path, [each.path for each in self.data]]
        return digest(self.source + (json.dumps(parts, sort_keys=True) if any(parts) else ""))

    @property
    def other_files(self) -> dict[str, bytes]:
        """Its modules and data files, by the paths under which a result folder keeps them."""
        modules = {f"on-path/{path}": text for path, text in self.imports.on_path.items()}
        files = {path: text.encode() for path, text in (self.imports.beside | modules).items()}
        return files | {f"data-files/{each.path}": each.content for each in self.data}

    def load(self) -> type[Method]:
        """The class as it was when imported: what earlier runs left in its modules is gone."""
        if self.pickled in own_classes:
            return own_classes[self.pickled]
        if self._key not in _loaded:
            _loaded[self._key] = self._from_pickle() if self.pickled else self._from_text()
        with as_plugin_error(self, self.file_name or self.name):
            found = _loaded[self._key].pristine()
        if self.pickled:
            return found
        if not hasattr(found, self.class_name):
            methods = [name for name, value in vars(found).items() if _is_method(value)]
            raise InputError(f"{self.file_name}: {unknown_name('class', self.class_name, methods)}")
        return checked(getattr(found, self.class_name), self.name)

    def with_copies(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """`params` with the path of this process's copy in place of each data file's."""
        return self._swapped(params, lambda written, copy: {written: copy})

    def as_written(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """The reverse of `with_copies`."""
        return self._swapped(params, lambda written, copy: {copy: written})

    def _swapped(
        self, params: Mapping[str, Any], swap: Callable[[str, str], dict[str, str]]
    ) -> dict[str, Any]:
        changed = dict(params)
        for each in self.data:
            pair = swap(each.written, str(private_copy(each.path, each.content)))
            if each.field in changed:
                value = changed[each.field]
                changed[each.field] = replace_texts(value, lambda text, to=pair: to.get(text, text))  # type: ignore[misc]
        return changed

    @cached_property
    def _key(self) -> str | bytes:
        sources = [self.file_name, self.source, self.imports.beside]
        return self.pickled or f"_pipesweep_plugin_{digest(json.dumps(sources, sort_keys=True))}"

    def _from_pickle(self) -> "_Loaded":
        return _Loaded(lambda: cloudpickle.loads(self.pickled), lambda cls: [cls], _is_users)

    def _from_text(self) -> "_Loaded":
        from algorithms.plugins.private_package import PrivatePackage

        name, stem, beside = str(self._key), self.file_name[:-3], self.imports.beside
        tops = {path.partition("/")[0].removesuffix(".py") for path in beside}
        module = stem.replace(".", "_") + "_" * (stem in tops)
        own_names = tops | ({module} if beside and not is_library(module) else set())
        package = PrivatePackage(name, beside | {f"{module}.py": self.source}, own_names)
        if self.imports.others & _STARTS_PROCESSES:
            code = f"import pickle\npickle.loads({pickle.dumps(replace(self, data=()))!r}).load()"
            sys.path.append(str(private_copy(f"{name}/{name}.py", code.encode()).parent))
        return _Loaded(
            lambda: package.import_afresh(module),
            lambda _: package.modules(),
            lambda each: each.startswith(name),
        )


class _Loaded:
    """Code that is loaded again whenever its state has changed. Most plug-ins keep none."""

    def __init__(
        self,
        load: Callable[[], Any],
        roots: Callable[[Any], list[Any]],
        is_own: Callable[[str], bool],
    ) -> None:
        self._load, self._roots, self._is_own = load, roots, is_own
        self._value: Any = None
        self._state = b""

    def pristine(self) -> Any:
        from algorithms.plugins.isolation import isolated
        from algorithms.plugins.module_state import state_digest

        if not self._state or state_digest(self._roots(self._value), self._is_own) != self._state:
            self._state = b""
            with isolated(0):
                self._value = self._load()
            self._state = state_digest(self._roots(self._value), self._is_own)
        return self._value


_loaded: dict[str | bytes, _Loaded] = {}


@contextlib.contextmanager
def as_plugin_error(plugin: Plugin | None, name: str = "") -> Iterator[None]:
    """Turn an exception in a plug-in into a PluginError. A built-in's keeps its traceback."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if plugin is None or isinstance(error, InputError):
            raise
        files = [plugin.file_name, *plugin.imports.beside]
        raise plugin_error(name or plugin.name, files, error) from error


def _is_users(module: str) -> bool:
    return not is_library(module.partition(".")[0])


def _is_method(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, Method) and not inspect.isabstract(value)


def checked(cls: Any, name: str) -> type[Method]:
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
