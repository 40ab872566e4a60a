"""The shape of the source tree. The directions between packages are in pyproject.toml."""

import collections
import graphlib
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import grimp
import pytest

import fbframe

MOST_MODULES = 20


@pytest.fixture(scope="module")
def graph():
    """Every import, with those inside functions and those under TYPE_CHECKING."""
    return grimp.build_graph("fbframe", "fbframe_defaults", cache_dir=None)


def test_no_modules_import_each_other_in_a_circle(graph):
    # import-linter's acyclic_siblings would miss a circle through a package's __init__.
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    try:
        order = list(graphlib.TopologicalSorter(imports).static_order())
    except graphlib.CycleError as error:
        pytest.fail(f"Each of these imports the next: {' -> '.join(reversed(error.args[1]))}")
    assert order.index("fbframe._base.errors") < order.index("fbframe")


def test_no_folder_is_a_heap_of_modules(graph):
    counts = collections.Counter(name.rpartition(".")[0] for name in graph.modules)
    assert counts["fbframe.bayes"] > 0
    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}


def test_the_dependencies_are_what_is_imported():
    graph = grimp.build_graph(
        "fbframe", "fbframe_defaults", include_external_packages=True, cache_dir=None
    )
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    names = {line.partition(">=")[0] for line in project["project"]["dependencies"]}
    imported = {name.partition(".")[0] for name in graph.modules} - sys.stdlib_module_names
    own, extras = {"fbframe", "fbframe_defaults"}, {"arviz", "distributed"}
    assert {name.replace("-", "_") for name in names} == imported - own - extras


def test_the_version_is_that_of_the_distribution():
    assert fbframe.__version__ == metadata.version("fbframe")
