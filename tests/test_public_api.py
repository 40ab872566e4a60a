"""What is public must keep working, so every public name and signature is on record.

After adding to the API, run this file as a script to add to the record. A line of the record may
change only in ways that break no program, such as a new optional argument.
"""

import ast
import importlib
import inspect
import pkgutil
from pathlib import Path

import attrs
import typer

import fbframe
import fbframe_defaults
from fbframe._cli.app import app
from fbframe._plugins import hooks as _hooks

RECORD = Path(__file__).with_name("public_api.txt")
SPECIAL = {"__call__", "__contains__", "__getitem__", "__iter__", "__len__"}
SPECIAL |= {"__add__", "__mul__", "__neg__", "__sub__", "__truediv__"}


def public_modules(package):
    yield package
    for found in pkgutil.iter_modules(getattr(package, "__path__", []), f"{package.__name__}."):
        if not found.name.rpartition(".")[2].startswith("_"):
            yield from public_modules(importlib.import_module(found.name))


def signature(function):
    """Names, kinds and plain defaults. Annotations print differently in each Python."""
    parameters = []
    for each in inspect.signature(function).parameters.values():
        plain = each.default is each.empty or isinstance(each.default, str | float | int | None)
        default = each.default if plain else ...
        if not each.name.startswith("_"):
            parameters.append(each.replace(annotation=each.empty, default=default))
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def class_lines(name, cls):
    fields = {field.name: field for field in attrs.fields(cls)} if attrs.has(cls) else {}
    own = [base for base in cls.__mro__ if base.__module__.startswith("fbframe")]
    made = any("__init__" in vars(base) for base in own) and not getattr(cls, "_is_protocol", False)
    arguments = inspect.signature(cls).parameters.values() if made else []
    needed = [each.name for each in arguments if each.default is each.empty]
    # A class that needs private parts comes from a function, and users do not construct it.
    private = any(part.startswith("_") or f"_{part}" in fields for part in needed)
    yield name + (signature(cls) if made and not private else "")
    for member in sorted({*fields, *(member for base in own for member in vars(base))}):
        if not member.startswith("_") or member in SPECIAL:
            value = getattr(cls, member, None)
            method = inspect.isfunction(value) or inspect.ismethod(value)
            yield f"{name}.{member}" + (signature(value) if method else "")


def api_lines():
    for module in (*public_modules(fbframe), *public_modules(fbframe_defaults)):
        for name in module.__all__:
            value, name = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(value) and value.__module__.startswith("fbframe"):
                yield from class_lines(name, value)
            else:
                yield name + (signature(value) if inspect.isfunction(value) else "")
    for name, hook in vars(_hooks).items():
        if name.startswith("fbframe_"):
            yield f"hook {name}{signature(hook)}"
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        for option in command.params:
            yield f"command {name} {' '.join(option.opts)}"


def test_the_public_api_is_the_recorded_one():
    recorded, found = set(RECORD.read_text().splitlines()), set(api_lines())
    assert not recorded - found, "These were released, and must keep working."
    assert not found - recorded, "Make these private, or record them."


def test_public_modules_offer_only_what_they_list():
    for module in (*public_modules(fbframe), *public_modules(fbframe_defaults)):
        names = {name for name, value in inspect.getmembers(module) if not inspect.ismodule(value)}
        assert {name for name in names if not name.startswith("_")} == set(module.__all__)


def test_the_shipped_plugins_and_the_example_import_only_public_names():
    root = Path(__file__).parents[1]
    paths = [*root.glob("plugins/**/*.py"), *root.glob("examples/*/src/**/*.py")]
    imported = set()
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                imported |= {prefix + alias.name for alias in node.names}
    assert "fbframe.parameter" in imported
    assert not [name for name in imported if name.startswith("fbframe") and "._" in name]


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in api_lines()))
