"""Serialising calls to an actor, and the shared values that an actor keeps between calls."""

import io
import pickle
import time
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import cloudpickle

from clusters.messages import Reply

_MOST_CHARACTERS = 4000

# In an actor: the shared values that it has built, and the actors that help with its task.
_values: dict[int, Any] = {}
teammates: list[Any] = []


@dataclass(frozen=True)
class Shared:
    """A handle to a value that each actor builds once. As an argument, it becomes that value."""

    key: int
    needs: tuple[int, ...] = ()


class _Packer(cloudpickle.Pickler):
    needs: dict[int, None]

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, Shared):
            return super().reducer_override(value)
        self.needs.update(dict.fromkeys((*value.needs, value.key)))
        return _value, (value.key,)


def pack(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[bytes, tuple[int, ...]]:
    """The call as bytes, and the keys of the shared values that it needs."""
    packer = _Packer(buffer := io.BytesIO())
    packer.needs = {}
    packer.dump((function, arguments))
    return buffer.getvalue(), tuple(packer.needs)


def perform(call: bytes, shared: Iterable[tuple[int, bytes]] = ()) -> Reply:
    """In an actor, build the shared values, each from its key and its call, and then make `call`.

    With no `call`, only the values are built. One that is there already is not built again.
    """
    started = time.perf_counter()
    try:
        for key, build in shared:
            if key not in _values:
                _values[key] = _called(build)
        started = time.perf_counter()
        value = pickle.dumps(_called(call), pickle.HIGHEST_PROTOCOL) if call else b""
        return Reply(value, time.perf_counter() - started)
    except BaseException as error:
        return Reply(b"", time.perf_counter() - started, *explain(error))


def _called(call: bytes) -> Any:
    function, arguments = pickle.loads(call)
    return function(*arguments)


def explain(error: BaseException) -> tuple[str, str]:
    """One line that says what went wrong, and the end of the traceback."""
    text = str(error).strip().partition("\n")[0][:300]
    reason = f"{type(error).__name__}: {text}" if text else type(error).__name__
    return reason, "".join(traceback.format_exception(error))[-_MOST_CHARACTERS:]


def _value(key: int) -> Any:
    return _values[key]
