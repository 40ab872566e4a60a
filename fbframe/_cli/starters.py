"""Studies to start from: the examples that come with analyses, and drafts of users' sheets."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._base.errors import InputError, PluginError
from .._plugins.registry import default_registry
from ..report._folder import explained

if TYPE_CHECKING:
    from .._draft.study import Draft


def offered(analysis: str, method: str) -> Any:
    """One of an analysis's optional methods."""
    registry = default_registry()
    cls = registry.get("analysis", analysis)
    if not hasattr(cls, method):
        able = [e.name for e in registry.entries if e.kind == "analysis" and hasattr(e.cls, method)]
        others = f" These have one: {', '.join(able)}." if able else ""
        raise InputError(f"the analysis {analysis!r} has no {method} method.{others}")
    return getattr(cls(), method)


def _texts(name: str) -> dict[str, str]:
    """The starter of the analysis of this name, or else a further one that some analysis has."""
    analyses = {e.name: e.cls for e in default_registry().entries if e.kind == "analysis"}
    for cls in () if name in analyses else analyses.values():
        if hasattr(cls, "other_starters") and name in (others := cls().other_starters()):
            return dict(others[name])
    return dict(offered(name, "starter")())


def write(analysis: str, folder: Path) -> list[Path]:
    """Write an analysis's starter, all of it or none. The study file comes first."""
    texts = _texts(analysis)
    if not texts or any(Path(name).anchor or ".." in Path(name).parts for name in texts):
        raise PluginError(
            f"The starter of {analysis!r} names the files {list(texts)}. "
            "It must name at least one, and each inside the starter's folder."
        )
    return _write_new(texts, folder, f"fbframe new {analysis} my-study")


def write_draft(
    analysis: str, folder: Path, sheet: Path, settings: Sequence[str]
) -> tuple[Path, "Draft"]:
    """Write a study of a user's own sheet."""
    from .._draft.study import draft

    again = f"fbframe new inspection my-study --from {quoted(sheet)}"
    if not any(e.kind == "analysis" and e.name == analysis for e in default_registry().entries):
        raise InputError(
            f"there is no analysis {analysis!r}. A folder comes second, as in `{again}`."
        )
    drafted = draft(sheet, folder, settings, offered(analysis, "draft"), analysis)
    return _write_new({"study.toml": drafted.text}, folder, again)[0], drafted


def quoted(path: Path) -> str:
    """A path as it is typed in a command."""
    return f'"{path}"' if " " in str(path) else str(path)


def _write_new(texts: Mapping[str, str], folder: Path, elsewhere: str) -> list[Path]:
    """Write all the files or none. ``elsewhere`` is the command to offer if one exists."""
    files = {folder / name: text for name, text in texts.items()}
    written: list[Path] = []
    with explained(folder):
        for file in files:
            if file.exists() or file.is_symlink():
                advice = f"Name another folder, as in `{elsewhere}`."
                raise InputError(f"exists already, so nothing was written. {advice}", "", str(file))
        try:
            for file, text in files.items():
                file.parent.mkdir(parents=True, exist_ok=True)
                with file.open("x", encoding="utf-8") as stream:
                    written.append(file)
                    stream.write(text)
        except BaseException:
            for file in written:
                file.unlink()
            raise
    return written
