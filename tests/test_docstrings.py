"""`help()` of each public function and class describes what it takes and what it gives."""

import inspect
import re
from pathlib import Path

import pytest

import sweep

API = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")
PUBLIC = {name: getattr(sweep, name) for name in sweep.__all__}
CLASSES = {name: each for name, each in PUBLIC.items() if inspect.isclass(each)}


def public_functions():
    """The functions of `sweep`, and the methods of its classes that the API page names."""
    found = {name: each for name, each in PUBLIC.items() if name not in CLASSES}
    for name, cls in CLASSES.items():
        for member, function in vars(cls).items():
            named = member == "__call__" or re.search(rf"\b{member}[(`]", API)
            if named and inspect.isfunction(function):
                found[f"{name}.{member}"] = function
    return found


def described(thing, heading):
    """The names that have an entry under a heading. An entry may list several, with commas."""
    section = re.search(rf"^{heading}:\n((?: .*\n?|\n)*)", inspect.getdoc(thing) or "", re.M)
    entries = re.findall(r"^    ([*\w, ]+): +\S", section[1] if section else "", re.M)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", public_functions())
def test_a_public_function_describes_each_argument(name):
    function = public_functions()[name]
    assert inspect.getdoc(function)
    arguments = set(inspect.signature(function).parameters) - {"self"}
    assert arguments <= described(function, "Args")
    if "." not in name:
        assert re.search(r"^Returns:$.*^Raises:$", inspect.getdoc(function), re.M | re.S)


@pytest.mark.parametrize("name", CLASSES)
def test_a_public_class_describes_each_parameter_and_each_attribute_on_the_api_page(name):
    cls = CLASSES[name]
    assert set(getattr(cls, "model_fields", ())) <= described(cls, "Args")
    row = re.search(rf"^\| `{name}` \|(.*)", API, re.M)
    for attribute in set(re.findall(r"`(\w+)`", row[1] if row else "")) - set(CLASSES):
        own = inspect.getattr_static(cls, attribute, None)
        has_docstring = hasattr(own, "__get__") and own.__doc__
        assert has_docstring or attribute in described(cls, "Attributes"), attribute
