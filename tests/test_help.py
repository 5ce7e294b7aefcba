"""`help()` is enough: each public name explains its arguments and its result, with an example that runs."""

import doctest
import inspect
import pydoc
import re
from importlib import import_module

import pytest

import lfnet

PACKAGES = (
    "",
    ".data.reading",
    ".decomp",
    ".evaluation",
    ".fleet",
    ".members",
    ".models",
    ".optimizers",
    ".training",
    ".tuning",
)
OTHERS = ("lfnet.job.Job", "lfnet.run.run", "lfnet.data.synthetic.synthetic_load")
NAMES = [
    f"lfnet{package}.{name}" for package in PACKAGES for name in import_module(f"lfnet{package}").__all__
]
PUBLIC = {name: found for name in (*NAMES, *OTHERS) if callable(found := pydoc.locate(name))}
BUILT_BY_LFNET = ("AsOf", "Examples")  # users get them, and never give their arguments


def unexplained(function, text):
    """Its arguments that the text does not name."""
    parameters = [
        name
        for name in inspect.signature(function).parameters
        if name not in ("self", "cls") and name[0] != "_"
    ]
    return [name for name in parameters if not re.search(rf"\b{name}\b", text)]


@pytest.mark.parametrize("name", PUBLIC)
def test_it_explains_its_arguments_and_its_result(name):
    found = PUBLIC[name]
    assert found.__doc__
    if inspect.isfunction(found):
        assert unexplained(found, found.__doc__) == []
        assert "Returns" in found.__doc__ or found.__annotations__["return"] is None
        return
    own = {key: getattr(found, key) for key in vars(found) if key[0] != "_" or key == "__init__"}
    if "__init__" in own and found.__name__ not in BUILT_BY_LFNET:
        assert unexplained(found.__init__, found.__doc__) == []
    # What overrides a parent's method is explained there.
    new = [key for key in own if not any(hasattr(parent, key) for parent in found.__mro__[1:])]
    for key in (key for key in new if inspect.isroutine(own[key]) and hasattr(own[key], "__name__")):
        assert own[key].__doc__, key
        assert unexplained(own[key], own[key].__doc__) == [], key


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", PUBLIC)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(PUBLIC[name]):
        runner.run(example)
    assert runner.tries and not runner.failures


@pytest.mark.parametrize("package", PACKAGES)
def test_help_lists_the_lazy_names(package):
    module = import_module(f"lfnet{package}")
    page = pydoc.render_doc(module, renderer=pydoc.plaintext)
    assert [name for name in module.__all__ if not re.search(rf"^ +(class )?{name}(\(| =)", page, re.M)] == []
    assert lfnet.members.Member and not hasattr(lfnet, "Forecastor")
