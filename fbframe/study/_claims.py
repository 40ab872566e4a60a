"""Sources of evidence that stand under a key of a model's table, and not under ``[evidence]``."""

import re
from typing import Any

import attrs

from .._base.errors import PluginError
from .._plugins.registry import Entry
from ._section import Section


@attrs.define
class Claims:
    """Reads the tables of a study's models, and keeps the sources that their keys give."""

    sources: dict[str, Any] = attrs.Factory(dict)
    """By the name that each has in the model's ``evidence``."""

    def model(
        self,
        section: Section,
        table: str,
        kind: str,
        method: str = "",
        beside: tuple[str, ...] = (),
    ) -> Any:
        """The model of a table. ``method`` is the name in ``[pod.NAME]``."""
        claimants = _claimants(section, table)
        taken, given = {*beside, *_fields(section, kind)}, dict(section._values)
        for key, entries in claimants.items():
            if key in section and key not in taken:
                if section._key != ".".join(filter(None, (table, method))):
                    raise section.error(
                        key,
                        "is evidence, which cannot stand under one level of a model. Fit it in a "
                        "study of its own, and give its result as that level's prior.",
                    )
                name = f"{key}.{method}" if method else key
                if name in self.sources:
                    raise section.error(key, f"{name!r} names two sources of evidence. Keep one.")
                self.sources[name] = source = _source(section, key, method or None, entries)
                if hasattr(source, "model_keys"):
                    with section.locate(key):
                        given = source.model_keys(section) | given
        whole = Section(given, section._origin, section._key)
        return whole.model(kind, beside=(*beside, *claimants))


def _fields(section: Section, kind: str) -> list[str]:
    """Those of the model that a table names. A missing name is refused when the model is read."""
    if "model" not in section:
        return []
    with section.locate("model"):
        cls: Any = section.registry.get(kind, section.text("model"))
    return list(attrs.fields_dict(cls))


def require_claim(cls: Any) -> None:
    """Refuse a ``study_key`` that no study could use."""
    claim = cls.study_key
    if not re.fullmatch(r"(initiation|growth|repair|condition|pod|failure)\.[\w-]+", str(claim)):
        raise PluginError(
            f"{cls.__name__}.study_key is {claim!r}. Make it a class attribute that names a "
            'model\'s table and a key, such as "growth.tests".'
        )
    if not callable(getattr(cls, "from_key", None)):
        raise PluginError(
            f"{cls.__name__} claims {claim}, but cannot read it. Give it the classmethod "
            "from_key(section, key, method)."
        )


def _claimants(section: Section, table: str) -> dict[str, list[Entry]]:
    """The installed sources that claim each key of this table."""
    found: dict[str, list[Entry]] = {}
    for entry in section.registry.entries:
        if entry.kind == "evidence" and hasattr(entry.cls, "study_key"):
            claimed, _, key = str(entry.cls.study_key).partition(".")
            if claimed == table and all(e.cls is not entry.cls for e in found.get(key, [])):
                found.setdefault(key, []).append(entry)
    return found


def _source(section: Section, key: str, method: str | None, entries: list[Entry]) -> Any:
    with section.locate(key):
        if len(entries) > 1:
            owners = " and ".join(f"{e.plugin!r} ({e.cls.__qualname__})" for e in entries)
            raise PluginError(f"is claimed by {owners}. Uninstall one of them.")
        cls: Any = entries[0].cls
        require_claim(cls)
        source = cls.from_key(section, key, method)
    if not isinstance(source, cls):
        problem = f"{cls.__name__}.from_key returned {type(source).__name__}."
        raise section.error(key, f"{problem} Return an instance of the class.")
    return source
