import sys

import pytest
from typer.testing import CliRunner

import fbframe
from fbframe._cli.app import app
from support.cli import TOY, install


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder on the import path that holds the toy plugin. The test works in an empty one."""
    for name in ("site", "work"):
        (tmp_path / name).mkdir()
    install(tmp_path / "site", "toy", TOY)
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.chdir(tmp_path / "work")
    fbframe.default_registry.cache_clear()
    yield tmp_path / "site"
    fbframe.default_registry.cache_clear()
    for name, module in list(sys.modules.items()):
        if name.startswith("fbframe_") and str(tmp_path) in (module.__file__ or ""):
            del sys.modules[name]


@pytest.fixture
def command(site, monkeypatch):
    """Runs a command in this process and checks its exit status. An exception fails the test."""
    # What a command writes must not depend on how busy the machine is.
    monkeypatch.setattr("fbframe._cli.progress.FIRST_LINE", float("inf"))

    def invoke(*arguments, status=0):
        done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == status, done.output
        assert status != 2 or done.stdout == ""
        return done

    return invoke
