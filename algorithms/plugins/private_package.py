"""Import a plug-in's modules from their text, as a package that no other code shares.

So a plug-in may be called sweep.py, two plug-ins may each have a helper.py, and no node needs
the files.
"""

import builtins
import importlib
import linecache
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from numba.core.dispatcher import Dispatcher

from hydraulics import clock


class PrivatePackage:
    """A finder and loader for Python's import system. `sources` are by path, as in "a/b.py"."""

    def __init__(self, name: str, sources: Mapping[str, str], own_names: set[str]) -> None:
        """An absolute import of one of `own_names`, in these modules, is taken from the package."""
        self.name, self._sources, self._own_names = name, sources, own_names
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._compiled: dict[tuple[str, str], Dispatcher] = {}
        sys.meta_path.insert(0, self)

    def import_afresh(self, module: str) -> ModuleType:
        for each in self.modules():
            del sys.modules[each.__name__]
        return importlib.import_module(f"{self.name}.{module}")

    def modules(self) -> list[ModuleType]:
        """Those that are imported now."""
        names = {self._name_of(path) for path in self._sources}
        while parents := {name.rpartition(".")[0] for name in names} - names - {""}:
            names |= parents
        return [sys.modules[name] for name in sorted(names) if name in sys.modules]

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        top, *parts = name.split(".")
        if top != self.name:
            return None
        folder = "".join(f"{part}/" for part in parts)
        paths = [
            each for each in (f"{folder}__init__.py", f"{folder[:-1]}.py") if each in self._sources
        ]
        if not paths and not any(path.startswith(folder) for path in self._sources):
            return None
        is_package = not paths or paths[0].endswith("__init__.py")
        return ModuleSpec(name, self, loader_state=paths[:1], is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        for path in module.__spec__.loader_state:
            source = self._sources[path]
            # Tracebacks show the lines that ran, also on a node that does not have the file.
            linecache.cache[path] = (len(source), None, source.splitlines(keepends=True), path)
            module.__builtins__ = self._builtins
            exec(compile(source, path, "exec"), vars(module))
            # A compiled function keeps no state, and would take long to compile again.
            for name, value in vars(module).items():
                if isinstance(value, Dispatcher):
                    vars(module)[name] = self._compiled.setdefault((path, name), value)

    def _name_of(self, path: str) -> str:
        return f"{self.name}/{path[:-3]}".removesuffix("/__init__").replace("/", ".")

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        with clock.paused():
            top = name.partition(".")[0]
            if level or top not in self._own_names:
                return builtins.__import__(name, globals, locals, fromlist, level)
            module = builtins.__import__(f"{self.name}.{name}", globals, locals, fromlist)
            return module if fromlist else sys.modules[f"{self.name}.{top}"]
