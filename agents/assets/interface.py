"""What a user needs to write an asset: `Asset`, `Flow`, its view, and the decorator."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar, get_args

import pandas as pd

from commonwatt.config.errors import InputError
from commonwatt.config.plugins import ASSETS, ClassPlugin, options_of
from commonwatt.config.schema.asset import AssetTable, Generates


@dataclass(frozen=True, eq=False)
class Flow:
    """What an asset makes, uses, costs and emits in one interval.

    `cost` is in the first year's money, and counts in `om`. `on_offer` is what more it
    could make, with the cost and the emissions of that. As much of it as neighbours buy
    is then made.
    """

    generation_kwh: Any = 0.0
    load_kwh: Any = 0.0
    cost: Any = 0.0
    co2_kg: Any = 0.0
    on_offer: "Flow | None" = None


@dataclass(frozen=True, eq=False)
class AssetView:
    """What lies behind the meter when an asset acts, before the battery does.

    For a batched asset, `time` and the fields from `load_kwh` on have a value for each
    of many intervals.
    """

    name: str  # of the member
    step_h: float
    cost_level: float  # this year's costs over the first year's
    _weather: dict[str, Any] = field(repr=False)
    time: pd.Timestamp | pd.DatetimeIndex
    load_kwh: Any
    generation_kwh: Any
    surplus_kwh: Any
    deficit_kwh: Any
    buy_per_kwh: Any
    sell_per_kwh: Any
    random: Any  # a seeded draw from 0 to 1

    @property
    def temp_air_c(self) -> Any:
        return self._from_weather("temp_air_c")

    @property
    def wind_m_s(self) -> Any:
        """The wind speed 10 m above the ground."""
        return self._from_weather("wind_m_s")

    def _from_weather(self, name: str) -> Any:
        if not self._weather:
            raise InputError(f"reads {name}", "Give its class needs_weather = True.")
        if name not in self._weather:
            raise InputError(
                "needs the wind speed, which this weather does not have",
                'Give site.weather = "FILE" with wind, or the output as a file.',
            )
        return self._weather[name]


class Asset:
    """Something behind a meter that makes or uses energy.

    A subclass's annotated attributes are its options. One whose type is
    `commonwatt.Series` holds the present interval's value whenever `operate` is called.
    """

    needs_weather: ClassVar[bool] = False
    # A law may ask for this. The scenario's key of the same name wins over it.
    generates: ClassVar[Generates | None] = None

    def operate(self, view: AssetView) -> Flow:
        """Return what it does in the interval that `view` shows."""
        raise NotImplementedError(f"{type(self).__name__} has no method operate")


Class = TypeVar("Class", bound=type[Asset])


def asset(name: str, *, batched: bool = False) -> Callable[[Class], Class]:
    """Register a subclass of `Asset`, for any member or plant as `assets.NAME`.

    Its `operate` gets one interval; if `batched`, it gets many at once, as arrays.
    """
    ASSETS.check_new_name(name)

    def register(cls: Class) -> Class:
        place = f'the asset "{name}"'
        if not (isinstance(cls, type) and issubclass(cls, Asset)):
            remedy = "Derive it from commonwatt.Asset."
            raise InputError("is not a class of asset", remedy, place=place)
        options = options_of(cls, below=Asset)
        for key in options.keys() & AssetTable.model_fields.keys():
            problem = f"has an option {key}, which is a key of every asset"
            raise InputError(problem, "Rename it.", place=place)
        if cls.generates not in (None, *get_args(Generates)):
            remedy = f"Choose from: {', '.join(get_args(Generates))}."
            raise InputError(f"has generates = {cls.generates!r}", remedy, place=place)
        plugin = ClassPlugin("asset", name, cls, batched=batched, options=options)
        if name in ASSETS.shipped and not plugin.is_shipped:
            raise InputError("is built in", "Give yours another name.", place=place)
        ASSETS.plugins[name] = plugin
        return cls

    return register
