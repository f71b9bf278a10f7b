"""The files that a plug-in's `Path` fields name. Each process reads a private copy of them."""

import hashlib
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from pathlib import Path, PurePath
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from hydraulics.files.paths import located
from hydraulics.files.text import read_bytes


class DataFile(NamedTuple):
    field: str
    written: str  # the path as the user wrote it
    path: str  # of its copy, under a folder that is named by its content
    content: bytes


def named_paths(cls: type[BaseModel], params: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each field that holds paths, with each text in its value or else in its default."""
    for name in cls.model_fields:
        if holds_paths(cls, name):
            texts: list[str] = []
            replace_texts(params.get(name, default_of(cls, name)), texts.append)
            yield from ((name, text) for text in dict.fromkeys(texts))


def holds_paths(cls: type[BaseModel], name: str) -> bool:
    return _mentions_path(cls.model_fields[name].annotation, {cls})


def default_of(cls: type[BaseModel], name: str) -> Any:
    field = cls.model_fields[name]
    default = field.get_default(call_default_factory=True, validated_data={})
    return None if field.is_required() else to_jsonable_python(default, serialize_unknown=True)


def read_data_files(
    cls: type[BaseModel], params: Mapping[str, Any], folders: Sequence[Path]
) -> tuple[DataFile, ...]:
    """Those of the named paths that are files, each from the first of `folders` that has it."""
    files = []
    for name, text in named_paths(cls, params):
        if file := next(filter(Path.is_file, (located(text, each) for each in folders)), None):
            content, digest = _shared(read_bytes(file, min(file.stat().st_size + 1, sys.maxsize)))
            files.append(DataFile(name, text, f"{digest}/{file.name}", content))
    return tuple(files)


def replace_texts(value: Any, change: Callable[[str], Any]) -> Any:
    """Apply `change` to each text or path in a value, however deeply it is nested."""
    if isinstance(value, BaseModel):
        value = value.model_dump()
    if isinstance(value, Mapping):
        return {key: replace_texts(each, change) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [replace_texts(each, change) for each in value]
    return change(str(value)) if isinstance(value, str | PurePath) else value


def private_copy(path: str, content: bytes) -> Path:
    """It is read-only, so that no run can change what the next one reads."""
    file = Path(_private_folder().name).resolve() / path
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
        file.chmod(0o444)
    return file


@cache
def _private_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="pipesweep-plugins-", ignore_cleanup_errors=True)


@lru_cache(maxsize=16)
def _shared(content: bytes) -> tuple[bytes, str]:
    """One copy in memory for all the configurations that read a file, and its hash."""
    return content, hashlib.sha256(content).hexdigest()[:16]


def _mentions_path(annotation: Any, seen: set[Any]) -> bool:
    parts = get_args(annotation)
    if not parts and isinstance(annotation, type):
        if issubclass(annotation, PurePath):
            return True
        if issubclass(annotation, BaseModel) and annotation not in seen:
            seen.add(annotation)
            parts = tuple(field.annotation for field in annotation.model_fields.values())
    return any(_mentions_path(part, seen) for part in parts)
