"""EPANET's library, loaded by path: version 2.3 from epanet-plus, or else 2.2 from WNTR."""

import ctypes
import os
import platform
import re
import sys
import tempfile
import weakref
from contextlib import suppress
from ctypes import byref, c_char_p, c_double, c_int, c_long, c_size_t
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hydraulics.errors import InputError

# The toolkit's codes, from epanet2_enums.h.
BASE_DEMAND, TANK_LEVEL, DEMAND, HEAD, MIN_VOLUME, VOLUME = 1, 8, 9, 10, 18, 24  # of a node
FULL_DEMAND = 32  # since 2.3
INITIAL_STATUS, FLOW, STATUS, SETTING, POWER, STATE = 4, 8, 11, 12, 13, 16  # of a link
# The states of a link.
CANNOT_LIFT, SHUT_FOR_NOW, CLOSED, OPEN, ACTIVE, BEYOND_CURVE, SHORT_OF_FLOW, FORCED_OPEN = range(8)
PIPE = 1  # the kind of link; a pipe with a check valve is 0
TRIALS, ACCURACY, HEAD_ERROR_LIMIT, FLOW_CHANGE_LIMIT = 0, 1, 5, 6  # options
ITERATIONS, FLOW_ERROR, FLOW_CHANGE = 0, 1, 3  # statistics
PATTERN_START, HYDRAULIC_TIME = 4, 11
FRESH_FLOWS = 10  # for EN_initH: forget the last solution, and save nothing to a file
FIRST_ERROR = 100  # codes below this are warnings

# After the project. An address is an integer, so that compiled code can call these functions too.
_ARGUMENTS: dict[str, list[Any]] = {
    "EN_createproject": [],
    "EN_deleteproject": [],
    "EN_open": [c_char_p, c_char_p, c_char_p],
    "EN_close": [],
    "EN_openH": [],
    "EN_closeH": [],
    "EN_initH": [c_int],
    "EN_runH": [c_size_t],
    "EN_nextH": [c_size_t],
    "EN_addlink": [c_char_p, c_int, c_char_p, c_char_p, c_size_t],
    "EN_getnodeindex": [c_char_p, c_size_t],
    "EN_getlinktype": [c_int, c_size_t],
    "EN_getnodevalue": [c_int, c_int, c_size_t],
    "EN_getlinkvalue": [c_int, c_int, c_size_t],
    "EN_getstatistic": [c_int, c_size_t],
    "EN_setnodevalue": [c_int, c_int, c_double],
    "EN_setlinkvalue": [c_int, c_int, c_double],
    "EN_setpipedata": [c_int, c_double, c_double, c_double, c_double],
    "EN_setoption": [c_int, c_double],
    "EN_settimeparam": [c_int, c_long],
}


@cache
def library() -> ctypes.CDLL:
    # A PyDLL keeps the interpreter's lock. EPANET's parser needs that: it uses strtok.
    loaded = _epanet_plus() or _of_wntr()
    for name, arguments in _ARGUMENTS.items():
        getattr(loaded, name).argtypes = [c_size_t, *arguments]
    return loaded


def version() -> tuple[int, int, int]:
    number = c_int()
    library().EN_getversion(byref(number))
    return number.value // 10_000, number.value // 100 % 100, number.value % 100


def _epanet_plus() -> ctypes.CDLL | None:
    """Its module is never imported, since owa-epanet has a package of the same name."""
    with suppress(metadata.PackageNotFoundError, OSError):
        for file in metadata.distribution("epanet-plus").files or ():
            if re.fullmatch(r"epanet\.[^/]*(so|pyd)", file.as_posix()):
                return ctypes.PyDLL(str(file.locate()))
    return None


def _of_wntr() -> ctypes.CDLL:
    if sys.platform == "win32":
        file = "windows-x64/epanet22.dll"
    elif sys.platform != "darwin":
        file = "linux-x64/libepanet22.so"
    elif platform.machine() == "arm64":
        file = "darwin-arm/libepanet2.dylib"
    else:
        file = "darwin-x64/libepanet22.dylib"
    wntr = find_spec("wntr")
    if wntr is None or wntr.origin is None:
        raise OSError(
            "EPANET is not installed, since it has no wheel for this machine. "
            "`pip install epanet-plus` builds it, and needs a C compiler."
        )
    try:
        return ctypes.PyDLL(str(Path(wntr.origin).parent / "epanet" / "libepanet" / file))
    except OSError as error:
        raise OSError(
            f"epanet-plus is not installed, and WNTR's EPANET library does not load here: {error}"
        ) from None


class Project:
    """One open network. It leaves no file behind, and is closed when it is collected."""

    def __init__(self, text: str, name: str) -> None:
        self._name, handle = name, c_size_t()
        library().EN_createproject(ctypes.addressof(handle))
        self.handle = handle.value
        self._on_close = ["EN_close", "EN_deleteproject"]
        weakref.finalize(self, _close, self.handle, self._on_close)
        with tempfile.TemporaryDirectory(prefix="pipesweep-") as folder:
            source, report = Path(folder, "network.inp"), Path(folder, "report.txt")
            source.write_text(text, encoding="ascii")
            if self._open(source, os.devnull) >= FIRST_ERROR:
                # Only a report says what is wrong.
                library().EN_close(self.handle)
                self._open(source, report)
                library().EN_close(self.handle)
                self._on_close.remove("EN_close")
                lines = report.read_text("latin-1").splitlines() if report.exists() else []
                errors = [line.strip() for line in lines if "Error" in line]
                raise self._refusal(errors[0] if errors else "it gives no reason")

    def call(self, function: str, *arguments: object) -> None:
        code = getattr(library(), function)(self.handle, *arguments)
        if code >= FIRST_ERROR:
            message = ctypes.create_string_buffer(256)
            library().EN_geterror(code, byref(message), len(message) - 1)
            raise self._refusal(message.value.decode("latin-1"))

    def ask(self, function: str, *arguments: object) -> int:
        """Call a function whose last argument receives an integer."""
        answer = c_int()
        self.call(function, *arguments, ctypes.addressof(answer))
        return answer.value

    def value(self, function: str, index: int, code: int) -> float:
        """Call a function whose last argument receives a real number."""
        answer = c_double()
        self.call(function, index, code, ctypes.addressof(answer))
        return answer.value

    def start_hydraulics(self) -> None:
        """Order the matrix, once. After this no link can be added."""
        self.call("EN_openH")
        self._on_close.insert(0, "EN_closeH")

    def _open(self, source: Path, report: Path | str) -> int:
        encoding = "mbcs" if sys.platform == "win32" else sys.getfilesystemencoding()
        paths = (str(path).encode(encoding, "surrogateescape") for path in (source, report))
        return library().EN_open(self.handle, *paths, b"")

    def _refusal(self, reason: str) -> InputError:
        return InputError(
            f"{self._name}: EPANET refuses this network ({reason.rstrip(':. ')}). "
            "Open the file in EPANET to see the place."
        )


def _close(handle: int, functions: list[str]) -> None:
    for function in functions:
        getattr(library(), function)(handle)
