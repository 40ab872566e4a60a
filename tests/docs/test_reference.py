"""The reference pages leave nothing out. tests/testing does the same for hooks and models."""

import collections
import importlib
import json
import pkgutil
import re
from pathlib import Path

import attrs
import pytest

import fbframe
import fbframe_defaults
from fbframe._decision.limits import Terms
from fbframe._decision.work.terms import WorkTerms
from fbframe._model.varies import LAWS
from fbframe.study._fleet_tables import FLEET_KEYS, METHOD_KEYS
from fbframe.study._parameter_forms import PRIORS
from fbframe.study._study import COMMON

ROOT = Path(__file__).parents[2]
PUBLIC = [
    name
    for root in (fbframe, fbframe_defaults)
    for name in [
        root.__name__,
        *(found.name for found in pkgutil.iter_modules(root.__path__, f"{root.__name__}.")),
    ]
    if "._" not in name
]


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def documented():
    """The names on the pages of the API reference, by module, once for each time shown."""
    found = collections.defaultdict(list)
    for path in (ROOT / "docs/reference/api").glob("*.md"):
        text = path.read_text(encoding="utf-8")
        for directive, name, options in re.findall(r"\.\. (\w+):: ([\w.]+)((?:\n +:.*)*)", text):
            if directive in ("currentmodule", "automodule"):
                current = name
            else:
                found[current].append(name)
            if directive == "automodule":
                # Autodoc shows the names in __all__ that have a docstring of their own.
                module = importlib.import_module(name)
                left_out = re.findall(r"\w+", options.partition(":exclude-members:")[2])
                members = {k: getattr(module, k) for k in module.__all__ if k not in left_out}
                found[name] += [k for k, v in members.items() if callable(v) and v.__doc__]
    return found


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_is_in_the_api_reference_once(name):
    assert sorted(documented()[name]) == sorted(importlib.import_module(name).__all__)


def test_every_key_of_a_study_is_in_its_reference():
    keys = {*COMMON, *FLEET_KEYS, *METHOD_KEYS, *PRIORS, *LAWS}
    for cls in (fbframe.Sizes, fbframe.Costs, fbframe.Capacity, Terms, WorkTerms):
        keys |= set(attrs.fields_dict(cls))
    keys |= {key for _, needed, optional in PRIORS.values() for key in (*needed, *optional)}
    listed = re.findall(r"`[\[\"]?([\w-]+)[\]\"]?`", page("docs/reference/study.md"))
    assert keys - set(listed) == set()


def test_the_stored_reproduction_bears_out_what_the_validation_page_says():
    rows = json.loads(page("docs/validation-inspection.json"))["rows"]
    differ = [row["quantity"] for row in rows if row["agrees"] is False]
    assert all(re.search("skewness|kurtosis", quantity) for quantity in differ)
    last = [row for row in rows if re.search("beta skewness.*after 10", row["quantity"])]
    assert [row["published"] < row["low"] for row in last] == [True] * 4


def test_the_links_in_the_readme_lead_to_files():
    targets = re.findall(r"(?:\]\(|src=\")([^)\"#]+)", page("README.md"))
    assert "docs/plan.png" in targets
    assert [target for target in targets if not (ROOT / target).is_file()] == []
