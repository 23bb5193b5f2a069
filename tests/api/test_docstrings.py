"""Every public name has a docstring in the numpy style, whose example runs."""

import doctest
import inspect
import re
import textwrap
import warnings
from dataclasses import fields, is_dataclass

import pytest

import wetsky

ERRORS = {"UsageError", "WetskyError", "WetskyWarning"}


@pytest.mark.parametrize("name", sorted(set(wetsky.__all__) - ERRORS))
def test_it_describes_each_parameter_and_the_result(name):
    public = getattr(wetsky, name)
    text = inspect.getdoc(public)
    listed = set(re.findall(r"\w+", " ".join(re.findall(r"^(\*\*\w+|[\w, ]+ :)", text, re.M))))
    if inspect.isfunction(public):
        signature = inspect.signature(public)
        assert set(signature.parameters) <= listed
        assert ("Returns\n-------" in text) == (signature.return_annotation is not None)
    elif is_dataclass(public):
        assert {each.name for each in fields(public) if each.name[0] != "_"} <= listed
    assert "Examples\n--------\n>>> " in text


@pytest.mark.parametrize("name", wetsky.__all__)
def test_its_example_prints_what_it_shows(name, notebook, monkeypatch):
    monkeypatch.chdir(notebook.folder)
    names = {}
    exec(textwrap.dedent(wetsky.__doc__.partition("::")[2]), names)
    example = doctest.DocTestParser().get_doctest(
        getattr(wetsky, name).__doc__, names, name, None, 0
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wetsky.WetskyWarning)  # the data are short
        result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert not result.failed
    assert result.attempted or name in ERRORS
