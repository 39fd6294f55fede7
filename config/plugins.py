"""The names of rules and strategies: the built-in ones, and users' own.

A scenario file never runs code. Plug-ins come from Python, from an entry point in
the group "commonwatt.plugins", or from a file named on the command line.
"""

import inspect
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from commonwatt.config.errors import InputError, suggest

Function = TypeVar("Function", bound=Callable[..., Any])

DONATIONS = ("donation", "equal_shares", "need_first", "nearest")
COMMUNITY_PRICES = ("mid_market", "supply_demand_ratio", "bill_sharing")
AUCTIONS = ("uniform_auction", "pay_as_bid", "trade_reduction", "continuous_auction")
BIDDERS = ("markup", "zero_intelligence", "zip", "roth_erev")
DONORS = ("altruist", "reciprocal", "free_rider")


@dataclass(frozen=True)
class Plugin:
    kind: str
    name: str
    function: Callable[..., Any]
    batched: bool
    auction: bool = False

    def check_options(self, options: Mapping[str, Any]) -> None:
        """A plug-in's options are its function's parameters after the first."""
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

    def fault(self, problem: str, when: str, remedy: str) -> InputError:
        code = getattr(self.function, "__code__", None)
        place = f'the {self.kind} "{self.name}"'
        return InputError(
            f"{problem} in {when}", remedy, code and code.co_filename, place
        )

    def crash(self, error: Exception, when: str) -> InputError:
        code = getattr(self.function, "__code__", None)
        line = _line_of(error, code.co_filename if code else "")
        return self.fault(f"raised {error!r}", when, f"Mend it{line}.")


class Catalogue:
    def __init__(self, kind: str, built_in: tuple[str, ...]) -> None:
        self.kind, self.built_in = kind, built_in
        self.plugins: dict[str, Plugin] = {}

    def names(self) -> list[str]:
        _load_entry_points()
        return [*self.built_in, *self.plugins]

    def check_name(self, name: str) -> str:
        if name in self.built_in or name in self.plugins or name in self.names():
            return name
        raise InputError(
            f'is "{name}", which is not a known {self.kind}',
            f"{suggest(name, self.names())} Load your own with --plugin FILE.py.",
        )

    def register(self, name: str, **manner: bool) -> Callable[[Function], Function]:
        if not isinstance(name, str) or name in self.built_in:
            raise InputError(
                f"A {self.kind} needs a name of its own, not {name!r}",
                f'Write @commonwatt.{self.kind}("my_name").',
            )

        def decorate(function: Function) -> Function:
            # A second definition replaces the first, as when a notebook cell is rerun.
            self.plugins[name] = Plugin(self.kind, name, function, **manner)
            return function

        return decorate


RULES = Catalogue(
    "rule", ("none", *DONATIONS, "coefficients", *COMMUNITY_PRICES, *AUCTIONS)
)
STRATEGIES = Catalogue("strategy", ("truthful", *BIDDERS, *DONORS))


def rule(
    name: str, *, batched: bool = False, auction: bool = False
) -> Callable[[Function], Function]:
    """Register a function from `Offers` to `Trades` as `sharing.rule = name`.

    It gets one interval, as arrays over the members; if `batched`, many, as intervals
    x members. An `auction` reads limit prices: buildings and batteries may bid in it,
    it may have several rounds, and its efficiency is reported.
    """
    return RULES.register(name, batched=batched, auction=auction)


def strategy(name: str, *, batched: bool = False) -> Callable[[Function], Function]:
    """Register a function from a `View` to an `Offer` as `strategy = name`.

    It gets one member in one interval; if `batched`, all its members, as arrays.
    """
    return STRATEGIES.register(name, batched=batched)


def is_auction(name: str) -> bool:
    return name in AUCTIONS or (name in RULES.plugins and RULES.plugins[name].auction)


def load_plugin_file(path: Path) -> None:
    try:
        source = path.read_bytes()
    except OSError as error:
        remedy = "Give the path of a Python file."
        raise InputError(f"cannot be read ({error.strerror})", remedy, path) from None
    before = [*RULES.plugins.values(), *STRATEGIES.plugins.values()]
    module = ModuleType(f"commonwatt_plugin_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except InputError as error:
        raise error.at(path) from None
    except Exception as error:
        problem = f"could not be loaded: {type(error).__name__}: {error}"
        raise InputError(
            problem, f"Mend it{_line_of(error, str(path))}.", path
        ) from error
    if before == [*RULES.plugins.values(), *STRATEGIES.plugins.values()]:
        remedy = 'Put @commonwatt.rule("name") or @commonwatt.strategy("name") on one.'
        raise InputError("registers no function", remedy, path)


@cache
def _load_entry_points() -> None:
    from importlib.metadata import entry_points  # slow, and needed only for plug-ins

    for entry in entry_points(group="commonwatt.plugins"):
        try:
            entry.load()
        except Exception as error:
            problem = f"is an installed plug-in that could not be loaded: {error!r}"
            raise InputError(problem, "Mend or uninstall it.", entry.value) from error


def _line_of(error: Exception, file: str) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == file]
    return f" at line {lines[-1]}" if lines else ""
