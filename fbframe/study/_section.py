"""One table of a study file, read as parameters and models."""

import difflib
import types
import typing
from collections.abc import Collection
from typing import Any, TypeVar

import attrs

from .._model import parameters
from .._model.site import ROLES
from .._model.varies import Varies
from ..bayes._priors import Prior
from ._model_files import FILE_KEYS, read_file_fields
from ._parameter_forms import read_parameter
from ._settings import REQUIRED, Settings
from ._site_forms import SiteForms, is_site_form

T = TypeVar("T")


class Section(Settings):
    """A table of a study file.

    Call :meth:`allow` first, so that a misspelt key is refused. Each getter takes a default,
    without which the key is required.
    """

    def section(self, key: str) -> "Section":
        """The table under a key; an empty one if the key is absent.

        Parameters
        ----------
        key
            A key of this table.

        Returns
        -------
        Section
            Its errors name the full path of keys.
        """
        return _as_section(super().section(key))

    def sections(self, key: str) -> list["Section"]:
        """The list of tables under a key, which messages count from 1; empty if absent.

        Parameters
        ----------
        key
            A key of this table.

        Returns
        -------
        list of Section
            In the file's order.
        """
        found = []
        for number, values in enumerate(self._typed(key, [], list, "a list of tables"), 1):
            if not isinstance(values, dict):
                raise self.error(f"{key}[{number}]", f"{values!r} is not a table. Give one.")
            found.append(Section(values, self._origin, self._full(f"{key}[{number}]")))
        return found

    def parameter(self, key: str, default: Any = REQUIRED) -> Any:
        """A number, a prior or a :class:`~fbframe.Varies`.

        Parameters
        ----------
        key
            A key of this table.
        default
            Returned if the key is absent. Without it the key is required.

        Returns
        -------
        float, Prior or Varies
            What a model's field takes, or the default.
        """
        return read_parameter(self, key, _read_model) if key in self else self.value(key, default)

    def model(self, kind: str, *, name_key: str = "model", beside: Collection[str] = ()) -> Any:
        """The plugin model that this table names and gives the parameters of.

        Parameters
        ----------
        kind
            ``initiation``, ``growth``, ``failure``, ``pod``, ``sizing``, ``condition``,
            ``membership`` or ``combiner``.
        name_key
            The key that holds the model's registered name.
        beside
            Further keys that the table may hold, for the caller to read.

        Returns
        -------
        object
            The model, checked. Its fields may hold priors. Those of an initiation, growth, POD,
            sizing or condition model may also hold a :class:`~fbframe.By` or a
            :class:`~fbframe.Depends`.
        """
        if name_key not in self:
            for key in difflib.get_close_matches(name_key, self._values, n=1, cutoff=0.75):
                raise self.error(key, f"unknown key. Did you mean {name_key!r}?")
        name = self.text(name_key)
        with self.locate(name_key):
            cls = self.registry.get(kind, name)
        model = self._build(cls, (name_key, *beside), by_site=kind in (*ROLES, "sizing"))
        if kind in ("membership", "combiner"):
            for key, value in parameters.fields_of(model).items():
                if isinstance(value, Prior | Varies):
                    raise self.error(key, f"a {kind}'s parameter must be known. Give a number.")
        return model

    def build(self, cls: type[T], *, beside: Collection[str] = ()) -> T:
        """An attrs class whose fields are this table's keys, read by their annotations.

        A ``float`` field may get a prior or a :class:`~fbframe.Varies`, as a model's does. Read
        with :meth:`number` what must be a plain number.

        Parameters
        ----------
        cls
            The attrs class.
        beside
            Further keys that the table may hold, for the caller to read.

        Returns
        -------
        object
            An instance of ``cls``, checked.
        """
        return self._build(cls, beside, by_site=False)

    def _build(self, cls: type[T], beside: Collection[str], *, by_site: bool) -> T:
        fields = attrs.fields(cls)  # type: ignore[arg-type]
        from_file = FILE_KEYS if hasattr(cls, "table_columns") else ()
        self.allow(*(field.name for field in fields), *beside, *from_file)
        values = read_file_fields(self, cls) if from_file else {}
        for field in fields:
            needed = field.default is attrs.NOTHING and field.name not in values
            if field.name in self or needed:
                annotation, value = _annotation(cls, field), self.value(field.name)
                if by_site and _takes_site_forms(annotation, value):
                    values[field.name] = self._site_parameter(field)
                else:
                    values[field.name] = self._field(field.name, annotation)
        with self.locate():
            return parameters.build(cls, values)

    def _site_parameter(self, field: "attrs.Attribute[Any]") -> Any:
        """A field's value, which may differ among sites."""
        domain = field.metadata.get(parameters.Domain, parameters.Domain())
        return SiteForms(_read_model, domain)(self, field.name)

    def _field(self, key: str, annotation: Any) -> Any:
        if annotation is bool:
            return self.flag(key)
        if annotation is str or typing.get_origin(annotation) is typing.Literal:
            return self.text(key, choices=typing.get_args(annotation))
        if annotation is int:
            return self.integer(key)
        if annotation is float:
            return self.parameter(key)
        if typing.get_args(annotation)[:1] == (float,):
            return self.numbers(key)
        value = self.value(key)
        if isinstance(value, dict) and ("prior" in value or "varies" in value):
            return self.parameter(key)
        return _frozen(value)


def _as_section(table: Settings) -> Section:
    return Section(table._values, table._origin, table._key)


def _read_model(table: Settings, kind: str) -> Any:
    return _as_section(table).model(kind)


def _annotation(cls: type, field: "attrs.Attribute[Any]") -> Any:
    """A field's type, less any ``| None``."""
    try:
        annotation = typing.get_type_hints(cls).get(field.name, field.type)
    except NameError:
        annotation = field.type
    if typing.get_origin(annotation) in (types.UnionType, typing.Union):
        options = [option for option in typing.get_args(annotation) if option is not type(None)]
        return options[0] if len(options) == 1 else Any
    return annotation


def _takes_site_forms(annotation: Any, value: Any) -> bool:
    if annotation is float:
        return True
    law = isinstance(value, dict) and ("prior" in value or "varies" in value)
    return annotation in (Any, None, object) and (law or is_site_form(value))


def _frozen(value: Any) -> Any:
    return tuple(_frozen(item) for item in value) if isinstance(value, list) else value
