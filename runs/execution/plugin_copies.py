"""Users' plug-ins, copied with all of the user's code and data they use."""

import functools
import hashlib
import io
import marshal
import pickle
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, Self

import cloudpickle

from commonwatt.config.errors import InputError
from commonwatt.config.plugins import CATALOGUES, Plugin, registered
from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.runs.file_keys import words

_CATALOGUES = {catalogue.kind: catalogue for catalogue in CATALOGUES}
_CachedFunction: Any = type(functools.cache(print))


@dataclass(frozen=True)
class PluginCopies:
    pickled: bytes  # together, since they may share state
    sha256: dict[str, str]

    @classmethod
    def of(cls, names: Collection[str]) -> Self:
        """Copy the registered plug-ins that have one of these names."""
        plugins = [
            catalogue.plugins[name]
            for catalogue in _CATALOGUES.values()
            for name in sorted(catalogue.names())
            if name in names and name in catalogue.plugins
            if name not in catalogue.shipped
        ]
        if not plugins:
            return cls(pickle.dumps([]), {})
        try:
            return cls(by_value(plugins), {_label(p): _sha256(p) for p in plugins})
        except Exception as error:
            raise InputError(
                f"cannot be copied to the workers ({error})",
                "Open files, locks and connections inside the function, not beside it.",
                place=" or ".join(map(_label, plugins)),
            ) from None

    @classmethod
    def used_by(cls, scenario: Scenario) -> Self:
        """Copy the plug-ins that a scenario's file names."""
        document = document_of(scenario)
        return cls.of({*words([document.tables, document.variants, document.changes])})

    def call(self, function: Callable[[Any], Any], item: Any) -> Any:
        """Return `function` of `item`, which is called with fresh copies registered."""
        with self.registered():
            return function(item)

    @contextmanager
    def registered(self) -> Iterator[None]:
        """Register fresh copies, so that nothing they remember reaches another run."""
        # In the process that defined a class, cloudpickle makes no second class: it
        # puts the copied attributes on the first. The user's own are put back below.
        attributes = {cls: dict(vars(cls)) for cls in _users_classes()}
        plugins: list[Plugin] = pickle.loads(self.pickled)
        tables = [_CATALOGUES[plugin.kind].plugins for plugin in plugins]
        before = [t.get(p.name) for t, p in zip(tables, plugins, strict=True)]
        for table, plugin in zip(tables, plugins, strict=True):
            table[plugin.name] = plugin
        try:
            yield
        finally:
            for table, plugin, old in zip(tables, plugins, before, strict=True):
                table[plugin.name] = old or plugin
            for cls, own in attributes.items():
                for name, value in own.items():
                    if vars(cls).get(name) is not value:
                        setattr(cls, name, value)


def copy_of_class(cls: type) -> tuple[bytes, str]:
    """Return a user's class as a pickle with all its code, and a checksum of it."""
    try:
        return by_value(cls), hashlib.sha256(
            repr(_essence(cls, {})).encode()
        ).hexdigest()
    except Exception as error:
        raise InputError(
            f"cannot be copied to the workers ({error})",
            "Open files, locks and connections inside its methods, not beside it.",
            place=f"the model {cls.__name__}",
        ) from None


def _users_classes() -> Iterator[type]:
    for plugin in registered():
        bases = getattr(plugin.function, "__mro__", ())
        yield from (cls for cls in bases if _is_users(cls.__module__))


def _label(plugin: Plugin) -> str:
    return f'the {plugin.kind} "{plugin.name}"'


def _is_users(module_name: str | None) -> bool:
    """Whether a module is a loose file or a notebook, which workers cannot import."""
    name = module_name or ""
    if name.partition(".")[0] in ("commonwatt", *sys.stdlib_module_names):
        return False
    file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
    if not isinstance(file, str):
        return name == "__main__" or name not in sys.modules
    is_installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return file.endswith(".py") and not is_installed


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):  # cloudpickle drops the file, which errors name
            return marshal.loads, (marshal.dumps(thing),)
        # A cached function would go by its name, which means nothing to a worker.
        if isinstance(thing, _CachedFunction) and _is_users(thing.__module__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def by_value(thing: Any) -> bytes:
    """Pickle `thing` with all the code of the user's own that it refers to."""
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType) and name not in already and _is_users(name)
        if module.__name__ == name
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(file := io.BytesIO()).dump(thing)
        return file.getvalue()
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _sha256(plugin: Plugin) -> str:
    """Return a checksum that, unlike a pickle, is stable and leaves out comments."""
    essence = _essence([plugin.batched, repr(plugin.traits), plugin.function], {})
    return hashlib.sha256(repr(essence).encode()).hexdigest()


def _essence(thing: Any, seen: dict[int, Any]) -> Any:
    if isinstance(thing, str | bytes | int | float | None):
        return thing
    if isinstance(thing, list | tuple):
        return [_essence(part, seen) for part in thing]
    if isinstance(thing, set | frozenset):
        return sorted(repr(_essence(part, seen)) for part in thing)
    if id(thing) in seen:
        return "again"
    seen[id(thing)] = thing  # held, so that its id is not given to another
    return _essence(_parts(thing), seen)


def _parts(thing: Any) -> Any:
    if isinstance(thing, dict):
        return list(thing.items())
    if isinstance(thing, CodeType):
        return thing.co_code, thing.co_names, thing.co_consts
    if isinstance(thing, FunctionType):
        scope = thing.__globals__ if _is_users(thing.__module__) else {}
        used = [scope[name] for name in _names(thing.__code__) if name in scope]
        cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        return thing.__code__, thing.__defaults__, thing.__kwdefaults__, cells, used
    if isinstance(thing, ModuleType | type):
        home = thing.__module__ if isinstance(thing, type) else thing.__name__
        own = vars(thing).items() if _is_users(home) else ()
        kept = [p for name, p in own if name[:2] != "__" or type(p) is FunctionType]
        return thing.__name__, kept, getattr(thing, "__bases__", ())
    if isinstance(thing, property):
        return thing.fget
    if hasattr(thing, "__wrapped__"):  # cached, compiled or static
        return thing.__wrapped__
    try:
        reduced = thing.__reduce_ex__(4)
    except TypeError:
        return type(thing)
    # Items come as iterators.
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
