"""Checking settings against a Pydantic model, with one plain message for what is wrong."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from hydraulics.errors import InputError, unknown_name
from hydraulics.spelling import setting, spelt_as_flags, uses_flags

Model = TypeVar("Model", bound=BaseModel)
Location = tuple[int | str, ...]


def validate(
    model: type[Model], settings: Mapping[str, Any], where: str, are_flags: bool = False
) -> Model:
    """Build `model` from `settings`, or raise an InputError that begins with `where`.

    `are_flags` says that on the command line each setting is a flag, and should be named so.
    """
    try:
        return model.model_validate(settings)
    except ValidationError as failure:
        # A misspelt key also makes the right one missing; the misspelling is the cause.
        error = min(failure.errors(), key=lambda each: each["type"] != "extra_forbidden")
        with spelt_as_flags(are_flags and uses_flags()):
            raise InputError(f"{where}: {_explain(model, settings, error)}") from None


def _explain(model: type[BaseModel], settings: Mapping[str, Any], error: Mapping[str, Any]) -> str:
    location, given = error["loc"], error["input"]
    if error["type"] in ("extra_forbidden", "missing"):
        parent, key = location[:-1], str(location[-1])
        place = f"{_place(settings, parent)}: " if parent else ""
        if error["type"] == "missing":
            return f"{place}the key {key!r} is required."
        keys = [name for part in _types_at(model, parent) for name in _fields(part)]
        return place + unknown_name("key", key, keys)
    # A default that is at fault is not among the settings.
    place = _place(settings, location) or ".".join(map(str, location))
    if error["type"] == "literal_error" and isinstance(given, str):
        literals = [part for part in _types_at(model, location) if get_origin(part) is Literal]
        return unknown_name(place, given, [str(v) for part in literals for v in get_args(part)])
    reason = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if error["type"] in ("too_short", "string_too_short") and not given:
        reason = "it should not be empty"
    if isinstance(given, Mapping):
        return f"{place}: {reason}" if place else reason
    written = setting(place, given) if uses_flags() else f"{place} = {given!r:.80}"
    return f"{written}: {reason.rstrip('.')}."


def _place(settings: Any, location: Location) -> str:
    """The location as the user wrote it, counting from 1, without Pydantic's names for types."""
    place = ""
    for step in location:
        if isinstance(settings, Mapping) and step in settings:
            place, settings = f"{place}.{step}", settings[step]
        elif isinstance(settings, list | tuple) and isinstance(step, int):
            place, settings = f"{place}[{step + 1}]", settings[step]
    return place.removeprefix(".")


def _types_at(model: type[BaseModel], location: Location) -> list[Any]:
    """Every type that is mentioned in the annotation of the field at `location`."""
    found: list[Any] = [model]
    for step in location:
        deeper = [_fields(part)[step] for part in found if step in _fields(part)]
        found = [part for annotation in deeper for part in _parts(annotation)] or found
    return found


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _fields(part: Any) -> dict[Any, Any]:
    if get_origin(part) is None and isinstance(part, type) and issubclass(part, BaseModel):
        return {field.alias or name: field.annotation for name, field in part.model_fields.items()}
    return {}
