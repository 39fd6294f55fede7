"""The decorator that makes a user's agent class known to scenarios."""

import inspect
from collections.abc import Callable
from typing import TypeVar

from commonwatt.agents.aggregator import Aggregator
from commonwatt.agents.base import RESERVED_NAMES, FeederAgent, overrides
from commonwatt.agents.battery import Battery
from commonwatt.agents.household import Household
from commonwatt.agents.plant import Plant
from commonwatt.agents.tertiary import Tertiary
from commonwatt.config.errors import InputError
from commonwatt.config.plugins import AGENTS, ClassPlugin, options_of

Class = TypeVar("Class", bound=type[FeederAgent])

_BASES = (Household, Plant, Tertiary, Battery, Aggregator)
# A subclass may have its own of these, which are only there to be read.
_FREE_NAMES = ("margin", "memory")


def agent(name: str) -> Callable[[Class], Class]:
    """Register a class, so that an entry of a scenario can say `agent = name`.

    The class derives from `Household`, `Plant`, `Tertiary`, `Battery` or `Aggregator`.
    It may define `step`, which is called before every interval, `offer`, which takes
    the place of the strategy, and `settle`, which is called after every interval. Its
    annotated attributes are its options.
    """
    AGENTS.check_new_name(name)

    def register(cls: Class) -> Class:
        place = f'the agent "{name}"'
        is_class = isinstance(cls, type)
        base = next((own for own in _BASES if is_class and issubclass(cls, own)), None)
        if base is None:
            names = ", ".join(own.__name__ for own in _BASES)
            remedy = f"Derive it from one of commonwatt's {names}."
            raise InputError("is not a class of agent", remedy, place=place)
        options = options_of(cls, below=base)
        for key in {*dir(base)} - {*_FREE_NAMES}:
            built_in, own = (inspect.getattr_static(c, key) for c in (base, cls))
            is_needed = inspect.isdatadescriptor(built_in) or key in RESERVED_NAMES
            is_hidden = is_needed and own is not built_in
            if key in options or (is_hidden and not key.startswith("_")):
                remedy = "Rename it. To change a setting, set it on self in a method."
                problem = f"would hide the attribute {key} of {base.__name__}"
                raise InputError(problem, remedy, place=place)
        if base is Aggregator and hasattr(cls, "offer"):
            problem = "makes an offer, but an aggregator has no energy of its own"
            raise InputError(problem, "Remove its method offer.", place=place)
        AGENTS.plugins[name] = ClassPlugin(
            "agent",
            name,
            cls,
            options=options,
            role=base.kind,
            bids=overrides(cls, "offer"),
        )
        return cls

    return register
