"""Finding plugins, and looking up what they offer."""

import functools
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import attrs
import pluggy

from .._base.errors import InputError, PluginError, suggest
from . import hooks as _hooks

# Each kind's hook, and the sets of methods of which a class needs one.
KINDS: dict[str, tuple[str, tuple[tuple[str, ...], ...]]] = {
    "initiation": ("fbframe_initiation_models", (("logsf", "pdf", "sample"), ("flaw",))),
    "growth": ("fbframe_growth_models", (("exceedance", "sample"), ("grow",), ("growth_rate",))),
    "failure": ("fbframe_failure_models", (("hazard",),)),
    "pod": ("fbframe_pod_models", (("detection",),)),
    "sizing": ("fbframe_sizing_models", (("cdf", "sf", "sample"),)),
    "condition": ("fbframe_condition_models", (("rates", "grading"),)),
    "evidence": ("fbframe_evidence_sources", (("log_likelihood", "fingerprint"),)),
    "membership": ("fbframe_membership_families", (("degree",),)),
    "combiner": ("fbframe_combiners", (("combine",),)),
    "analysis": ("fbframe_analyses", (("run",),)),
}
SCRIPT = "script"


@attrs.frozen
class Entry:
    """A class that a plugin offers, with the plugin's name and its distribution's."""

    kind: str
    name: str
    cls: type
    plugin: str
    distribution: str = ""
    version: str = ""


def require_interface(kind: str, cls: object) -> None:
    """Refuse a class that cannot serve as this kind of model."""
    if not isinstance(cls, type):
        raise PluginError(f"{cls!r} is not a class. Give the class itself, not an instance.")
    options = KINDS[kind][1]
    if not any(all(callable(getattr(cls, name, None)) for name in need) for need in options):
        needs = ", or else ".join(" and ".join(need) for need in options)
        raise PluginError(f"{cls.__name__} cannot serve as {kind}. Give it the methods {needs}.")
    if kind == "analysis":
        return
    if not attrs.has(cls):
        raise PluginError(f"{cls.__name__} is not an attrs class. Decorate it with @attrs.frozen.")
    for field in attrs.fields(cls):
        if not field.init:
            raise PluginError(
                f"{cls.__name__}.{field.name} has init=False, so it would go stale when a "
                "parameter changes. Make it a property."
            )


class Registry:
    """The models and analyses that studies can name. A new registry is empty."""

    def __init__(self) -> None:
        self._entries: dict[tuple[str, str], list[Entry]] = {}
        self._broken: list[str] = []

    @classmethod
    def discover(cls) -> "Registry":
        """A registry of all plugins installed under the entry-point group ``fbframe``.

        A plugin that fails to load is left out whole and listed in :attr:`problems`.

        Returns
        -------
        Registry
            A new registry, without what :func:`fbframe.register` has added to the default one.
        """
        registry = cls()
        for point in sorted(metadata.entry_points(group="fbframe"), key=lambda p: p.name):
            origin = (point.dist.name, point.dist.version) if point.dist else ("", "")
            try:
                offered = _offers(point.load(), point.name, *origin)
            except (Exception, SystemExit) as error:
                registry._broken.append(
                    f"Plugin {point.name!r} ({' '.join(origin)}) is broken and was left out: "
                    f"{type(error).__name__}: {error}"
                )
                continue
            for entry in offered:
                registry._entries.setdefault((entry.kind, entry.name), []).append(entry)
        return registry

    def register(self, kind: str, name: str, cls: type) -> None:
        """Add one class. Defining it again, as a notebook cell does, replaces it.

        Parameters
        ----------
        kind, name, cls
            As for :func:`fbframe.register`.
        """
        _require_kind(kind)
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{name!r} is not a name. Give the text that a study will use.")
        require_interface(kind, cls)
        self._add([Entry(kind, name, cls, SCRIPT)])

    def register_plugin(self, plugin: object, name: str) -> None:
        """Add all that a module or object with hook implementations offers, or nothing.

        Parameters
        ----------
        plugin
            Its functions are marked with :data:`hookimpl`.
        name
            What listings and messages call the plugin.
        """
        try:
            offered = _offers(plugin, name)
        except Exception as error:
            raise PluginError(f"Plugin {name!r} is broken: {error}") from error
        self._add(offered)

    def get(self, kind: str, name: str) -> type[Any]:
        """The class of this kind and name.

        Parameters
        ----------
        kind, name
            As for :func:`fbframe.register`.

        Returns
        -------
        type
            The class, not an instance of it.
        """
        _require_kind(kind)
        found = self._entries.get((kind, name), [])
        if len(found) > 1:
            raise PluginError(_clash(found))
        if not found:
            known = [entry.name for entry in self.entries if entry.kind == kind]
            advice = " ".join([suggest(name, known), *self._broken])
            raise InputError(f"no installed plugin offers the {kind} {name!r}. {advice}")
        return found[0].cls

    @property
    def entries(self) -> tuple[Entry, ...]:
        """Everything on offer, by kind and name."""
        keys = sorted(self._entries, key=lambda key: (list(KINDS).index(key[0]), key[1]))
        return tuple(entry for key in keys for entry in self._entries[key])

    @property
    def problems(self) -> tuple[str, ...]:
        """A sentence for each broken plugin and each name that is offered twice."""
        return (*self._broken, *(_clash(same) for same in self._entries.values() if len(same) > 1))

    def _add(self, offered: list[Entry]) -> None:
        for entry in offered:
            for held in self._entries.get((entry.kind, entry.name), []):
                if _identity(held) != _identity(entry):
                    raise PluginError(_clash([held, entry]))
        for entry in offered:
            self._entries[entry.kind, entry.name] = [entry]


@functools.cache
def default_registry() -> Registry:
    """The registry used where none is given: the installed plugins, found on first use.

    Returns
    -------
    Registry
        The same one at every call.
    """
    return Registry.discover()


def register(kind: str, name: str, cls: type) -> None:
    """Make a class available to the studies run by this script or notebook.

    Parameters
    ----------
    kind
        ``initiation``, ``growth``, ``failure``, ``pod``, ``sizing``, ``condition``,
        ``evidence``, ``membership``, ``combiner`` or ``analysis``.
    name
        What a study file calls it.
    cls
        The class.
    """
    default_registry().register(kind, name, cls)


def _offers(plugin: object, name: str, distribution: str = "", version: str = "") -> list[Entry]:
    """Call a plugin's hooks in a manager of its own, so that a failure leaves nothing behind."""
    manager = pluggy.PluginManager("fbframe")
    manager.add_hookspecs(_hooks)
    manager.register(plugin, name)
    _require_hooks(manager, plugin)
    entries = []
    for kind, (hook, _) in KINDS.items():
        for offered in getattr(manager.hook, hook)():
            if not isinstance(offered, Mapping):
                raise PluginError(f"{hook} returned {offered!r}. Return a dict of name to class.")
            for label, cls in offered.items():
                require_interface(kind, cls)
                entries.append(Entry(kind, str(label), cls, name, distribution, version))
    return entries


def _require_hooks(manager: pluggy.PluginManager, plugin: object) -> None:
    """Refuse a plugin with no hook, or with one that would never be called."""
    known = [hook for hook, _ in KINDS.values()]
    marked = {caller.name: caller for caller in manager.get_hookcallers(plugin) or []}
    for hook, caller in marked.items():
        # An optional hook is one that a later fbframe may know.
        if hook not in known and not all(each.optionalhook for each in caller.get_hookimpls()):
            raise PluginError(f"unknown hook {hook!r}. {suggest(hook, known)}")
    if not marked:
        raise PluginError("it implements no hook. Mark each with @fbframe.hookimpl.")
    for hook in known:
        if hook not in marked and callable(getattr(plugin, hook, None)):
            raise PluginError(f"{hook} is not marked as a hook. Put @fbframe.hookimpl above it.")


def _require_kind(kind: str) -> None:
    if kind not in KINDS:
        raise InputError(f"{kind!r} is not a kind of plugin. {suggest(kind, KINDS)}")


def _identity(entry: Entry) -> tuple[str, str, str]:
    return entry.plugin, entry.cls.__module__, entry.cls.__qualname__


def _clash(same: list[Entry]) -> str:
    owners = " and ".join(f"{entry.plugin!r} ({entry.cls.__qualname__})" for entry in same)
    return (
        f"The {same[0].kind} name {same[0].name!r} is offered by {owners}. "
        "Rename one, or uninstall its plugin."
    )
