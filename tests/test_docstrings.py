"""A notebook's help text is enough to call any public statistic, and to read its result."""

import dataclasses
import inspect
import pkgutil
import re
from importlib import import_module

import pytest

import vvlib.methods


def public(is_wanted):
    for entry in pkgutil.walk_packages(vvlib.methods.__path__, "vvlib.methods."):
        module = import_module(entry.name)
        for name in getattr(module, "__all__", ()):
            if is_wanted(member := inspect.unwrap(getattr(module, name))):
                yield pytest.param(member, id=f"{entry.name.removeprefix('vvlib.methods.')}.{name}")


def listed(member, *headings):
    """The names under a heading of a Google-style docstring. One entry may hold several."""
    pattern = rf"^(?:{'|'.join(headings)}):\n((?:    .*\n?)+)"
    sections = "".join(re.findall(pattern, inspect.cleandoc(member.__doc__ or ""), re.MULTILINE))
    entries = re.findall(r"^    \**(\w+(?:, \w+)*): \S", sections, re.MULTILINE)
    return {name for entry in entries for name in entry.split(", ")}


@pytest.mark.parametrize("function", list(public(inspect.isfunction)))
def test_a_function_lists_its_arguments_and_is_called_in_an_example(function):
    assert listed(function, "Args") == set(inspect.signature(function).parameters)
    assert re.search(rf"(>>>|\.\.\.) .*\b{function.__name__}\(", function.__doc__)


@pytest.mark.parametrize("result", list(public(dataclasses.is_dataclass)))
def test_a_result_lists_its_fields(result):
    fields = {field.name for field in dataclasses.fields(result) if field.name[0] != "_"}
    assert fields <= listed(result, "Attributes", "Args")
