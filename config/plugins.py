"""The names of rules, strategies, agents and assets: the built-in ones, and users' own.

A scenario file never runs code. Plug-ins come from Python, from an entry point in
the group "commonwatt.plugins", or from a file named on the command line.
"""

import inspect
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, Generic, TypeVar, cast, get_origin

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.rule_traits import BUILT_IN_TRAITS, Pricing, RuleTraits
from commonwatt.config.validation import validate_value

Function = TypeVar("Function", bound=Callable[..., Any])

BIDDERS = ("markup", "zero_intelligence", "zip", "roth_erev")
DONORS = ("altruist", "reciprocal", "free_rider", "imitator")


@dataclass(frozen=True)
class Plugin:
    """A function that is registered under a name, such as a user's rule."""

    kind: str
    name: str
    function: Callable[..., Any]
    batched: bool = False
    traits: RuleTraits = field(default_factory=RuleTraits)  # of a rule

    def check_options(self, options: Mapping[str, Any]) -> None:
        """Refuse options that do not fit the function's parameters after the first."""
        signature = inspect.signature(self.function)
        try:
            signature.bind(None, **options)
        except TypeError as error:
            known = ", ".join(list(signature.parameters)[1:]) or "none"
            raise InputError(
                f'do not fit the {self.kind} "{self.name}": {error}',
                f"Its options are: {known}.",
                place="options",
            ) from None

    @property
    def file(self) -> str | None:
        """The file that defines it."""
        code = getattr(self.function, "__code__", None)
        return code.co_filename if code else None

    @property
    def is_shipped(self) -> bool:
        """Whether it comes with Commonwatt."""
        return str(getattr(self.function, "__module__", "")).startswith("commonwatt.")

    def fault(self, problem: str, when: str, remedy: str) -> InputError:
        place = f'the {self.kind} "{self.name}"'
        return InputError(
            f"{problem} in {when}",
            remedy,
            None if self.is_shipped else self.file,
            place,
        )

    def crash(self, error: Exception, when: str) -> InputError:
        if isinstance(error, InputError) and self.is_shipped:
            return self.fault(error.problem, when, error.remedy)
        raised = f'"{error}"' if isinstance(error, InputError) else repr(error)
        return self.fault(f"raised {raised}", when, _fix(error, self.file or ""))


@dataclass(frozen=True)
class ClassPlugin(Plugin):
    """A plug-in that is a class, which `function` holds."""

    options: dict[str, Any] = field(default_factory=dict)  # the type of each
    role: str = ""  # the kind of entry that may name it
    bids: bool = False  # whether it makes offers of its own

    @property
    def file(self) -> str | None:
        classes = inspect.getmro(cast(type, self.function))
        methods = (own for cls in classes for own in vars(cls).values())
        return next(
            (m.__code__.co_filename for m in methods if inspect.isfunction(m)), None
        )

    def checked_options(
        self,
        stated: Mapping[str, Any],
        folder: Path = Path(),
        others: Iterable[str] = (),
    ) -> dict[str, Any]:
        """Return the `stated` options, checked against the types that the class gives.

        Files are looked for in `folder`. `others` are further keys that a misspelt one
        may have meant.
        """
        known = [*self.options, *others]
        for key in stated.keys() - self.options.keys():
            remedy = suggest(key, known) if known else "It has none."
            problem = f'is not an option of the {self.kind} "{self.name}"'
            raise InputError(problem, remedy, place=key)
        for key in self.options.keys() - stated.keys():
            if not hasattr(self.function, key):
                raise InputError("is missing", "Add it.", place=key)
        return {
            key: validate_value(self.options[key], value, place=key, folder=folder)
            for key, value in stated.items()
        }


def options_of(cls: type, *, below: type) -> dict[str, Any]:
    """Return the types of the public attributes that `cls` annotates beyond `below`."""
    return {
        key: kind
        for own in reversed(cls.__mro__)
        if own not in below.__mro__
        for key, kind in inspect.get_annotations(own, eval_str=True).items()
        if not key.startswith("_") and ClassVar not in (kind, get_origin(kind))
    }


Kind = TypeVar("Kind", bound=Plugin)


class Catalogue(Generic[Kind]):
    """The known names of one kind of plug-in.

    A second definition of a name replaces the first, as when a cell of a notebook is
    run again.
    """

    def __init__(
        self, kind: str, built_in: tuple[str, ...], shipped: tuple[str, ...] = ()
    ) -> None:
        """Start a catalogue. `shipped` names the plug-ins that come with Commonwatt."""
        self.kind, self.built_in, self.shipped = kind, built_in, shipped
        self.plugins: dict[str, Kind] = {}

    def names(self) -> list[str]:
        _load_entry_points()
        return [*self.built_in, *self.plugins]

    def check_name(self, name: str) -> str:
        if name in self.built_in or name in self.plugins or name in self.names():
            return name
        nearest = f"{suggest(name, self.names())} " if self.names() else ""
        raise InputError(
            f'is "{name}", which is not a known {self.kind}',
            f"{nearest}Load your own with --plugin FILE.py.",
        )

    def check_new_name(self, name: str) -> None:
        if not isinstance(name, str) or name in self.built_in:
            raise InputError(
                f"The {self.kind} needs a name of its own, not {name!r}",
                f'Write @commonwatt.{self.kind}("my_name").',
            )


def _register(
    catalogue: Catalogue[Plugin], name: str, **manner: Any
) -> Callable[[Function], Function]:
    catalogue.check_new_name(name)

    def decorate(function: Function) -> Function:
        catalogue.plugins[name] = Plugin(catalogue.kind, name, function, **manner)
        return function

    return decorate


RULES = Catalogue[Plugin]("rule", tuple(BUILT_IN_TRAITS))
STRATEGIES = Catalogue[Plugin]("strategy", ("truthful", *BIDDERS, *DONORS))
AGENTS = Catalogue[ClassPlugin]("agent", ())
ASSETS = Catalogue[ClassPlugin]("asset", (), shipped=("wind", "generator"))
CATALOGUES: tuple[Catalogue[Any], ...] = (RULES, STRATEGIES, AGENTS, ASSETS)


def registered() -> list[Plugin]:
    """Return the users' plug-ins that are loaded."""
    loaded = (own for catalogue in CATALOGUES for own in catalogue.plugins.values())
    return [own for own in loaded if not own.is_shipped]


def rule(
    name: str,
    *,
    batched: bool = False,
    auction: bool = False,
    pricing: Pricing | None = None,
    coefficients: bool = False,
) -> Callable[[Function], Function]:
    """Return a decorator that registers a function from `Offers` to `Trades` as a rule.

    `name` is what a scenario writes for `sharing.rule`.
    `batched` gives the function many intervals at once, as intervals x members.
        Otherwise it gets one interval, as arrays over the members.
    `auction` says that the rule reads limit prices. Buildings and batteries may then
        bid in it, it may have several rounds, and its efficiency is reported.
    `pricing` says whether takers pay `sharing.price` ("stated"), the rule's "own" price
        or a part of the "pooled" bills. An auction always has its own.
    `coefficients` says that the rule allocates by `sharing.coefficients`, which then
        also decide who owns the plants.
    """
    pricing = validate_value(Pricing | None, pricing, place="pricing")
    traits = RuleTraits(auction, "own" if auction else pricing, coefficients)
    return _register(RULES, name, batched=batched, traits=traits)


def strategy(name: str, *, batched: bool = False) -> Callable[[Function], Function]:
    """Return a decorator that registers a function from a `View` to an `Offer`.

    `name` is what a member's entry writes for `strategy`.
    `batched` gives the function all its members at once, as arrays. Otherwise it gets
        one member in one interval.
    """
    return _register(STRATEGIES, name, batched=batched)


def traits_of(rule: str) -> RuleTraits:
    """Return what the rule of this name has declared about itself."""
    if plugin := RULES.plugins.get(rule):
        return plugin.traits
    return BUILT_IN_TRAITS.get(rule, RuleTraits())


def load_plugin_file(path: Path) -> None:
    try:
        source = path.read_bytes()
    except OSError as error:
        remedy = "Give the path of a Python file."
        raise InputError(f"cannot be read ({error.strerror})", remedy, path) from None
    before = registered()
    module = ModuleType(f"commonwatt_plugin_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except InputError as error:
        raise error.at(path) from None
    except Exception as error:
        problem = f"could not be loaded: {type(error).__name__}: {error}"
        raise InputError(problem, _fix(error, str(path)), path) from error
    if before == registered():
        remedy = 'Put a decorator such as @commonwatt.rule("name") on one.'
        raise InputError("registers no function or class", remedy, path)


@cache
def _load_entry_points() -> None:
    from importlib.metadata import entry_points  # slow, and needed only for plug-ins

    for entry in entry_points(group="commonwatt.plugins"):
        try:
            entry.load()
        except Exception as error:
            problem = f"is an installed plug-in that could not be loaded: {error!r}"
            raise InputError(problem, "Fix or uninstall it.", entry.value) from error


def _fix(error: Exception, file: str) -> str:
    """Return the remedy for an error, with the last line of `file` that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == file]
    return f"Fix line {lines[-1]}." if lines else "Fix it."
