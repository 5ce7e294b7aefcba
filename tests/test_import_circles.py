"""Imports inside functions count here. Those under `TYPE_CHECKING` never run, and do not."""

from graphlib import CycleError, TopologicalSorter

import pytest

from tests.test_architecture import PACKAGE, imports


def import_graph(package):
    """Each module, with the modules of the same package that it imports."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in package.rglob("*.py")
    }
    return {
        module: {name if name in paths else name.rpartition(".")[0] for name in imports(path)} & set(paths)
        for module, path in paths.items()
    }


def circle_in(graph):
    """One circle, in which each module imports the next, or None."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return " -> ".join(reversed(error.args[1]))
    return None


def test_no_module_is_in_an_import_circle():
    assert circle_in(import_graph(PACKAGE)) is None


def test_the_parts_of_tuning_import_one_way():
    graph = import_graph(PACKAGE)
    for part in ("lfnet.tuning.sampler", "lfnet.tuning.workers"):
        imported = {name for module in graph if module.startswith(part) for name in graph[module]}
        allowed = (part, "lfnet.tuning.extras")
        assert [name for name in imported if "tuning" in name and not name.startswith(allowed)] == []


@pytest.mark.parametrize(
    ("way_back", "is_circle"),
    [
        ("import toy.a", True),
        ("from toy.a import thing", True),
        ("def later():\n    from toy import a", True),
        ("if TYPE_CHECKING:\n    from toy.a import thing", False),
    ],
)
def test_the_check_finds_a_circle(way_back, is_circle, tmp_path):
    (tmp_path / "toy" / "b").mkdir(parents=True)
    (tmp_path / "toy" / "a.py").write_text("from toy.b import other")
    (tmp_path / "toy" / "b" / "__init__.py").write_text(way_back)
    assert bool(circle_in(import_graph(tmp_path / "toy"))) == is_circle
