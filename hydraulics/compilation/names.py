"""The names that a function's code looks up."""

from types import CodeType


def names_in(code: CodeType) -> list[str]:
    """The globals and attributes that `code` uses, with those of the functions inside it."""
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*code.co_names, *(name for each in inner for name in names_in(each))]
