"""An asset's table: what it costs, and the options of its class."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.plugins import ASSETS, ClassPlugin
from commonwatt.config.schema.base import Amount, Name, Positive
from commonwatt.config.schema.change import Year
from commonwatt.config.schema.equipment import PvCosts
from commonwatt.config.schema.series import Amounts, Column

# The type of an option that has an amount of energy for every interval.
Series = Annotated[Amounts, "series"]
Generates = Literal["renewable", "fossil", "nothing"]


class AssetCosts(PvCosts):
    """An asset's costs. Those per kW and per kWp both use its option `kw`."""

    cost_per_kw: Amount = 0.0
    """The price of each kW, which is added to `cost`."""
    om_per_kw: Amount = 0.0
    """The yearly upkeep of each kW, which is added to `om`."""

    def price(self, kw: float) -> tuple[float, float]:
        """Return what it costs to buy at this size, and to keep for a year."""
        return (
            self.cost + (self.cost_per_kw + self.cost_per_kwp) * kw,
            self.om + (self.om_per_kw + self.om_per_kwp) * kw,
        )


class AssetTable(AssetCosts):
    """One asset of a member. Any further keys are the options of the asset's class."""

    model_config = ConfigDict(extra="allow")

    parts: dict[Name, AssetCosts] = {}
    """Parts with their own costs and lifetimes."""
    existing: bool = False
    """Whether it is there today. It is then in the baseline, and costs nothing to buy
    or keep.
    """
    bought: Year = 1
    """The first year of the run in which it is used. A loan or an investor pays only
    for what is bought in year 1.
    """
    output_kw: Positive | None = None
    """The size that a given output belongs to, if that is not `kw`."""
    generates: Generates | None = None
    """What it generates, for laws that ask. The asset's class may supply this."""
    eligible: bool = False
    """Whether an existing asset earns an incentive that is meant for new plants."""
    output_kwh_per_year: Positive | None = None
    """Its yearly output, by which exports are divided if several kinds of generation
    share a meter.
    """

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        """Accept unknown keys, which `checked_options` checks against the class."""
        if not isinstance(given, dict):
            return given
        return {key: value for key, value in given.items() if value is not None}

    @property
    def stated_options(self) -> dict[str, Any]:
        """The options as written. The keys of a file stand for the option `kwh`."""
        options = dict(self.model_extra or {})
        if "file" in options or "pattern" in options:
            keys = options.keys() & Column.model_fields.keys()
            if "kwh" in options:
                raise InputError("has both kwh and a file or pattern", "Keep only one.")
            options["kwh"] = {key: options.pop(key) for key in keys}
        return options

    def size_kw(self, name: str) -> float:
        """Return the option `kw` of the asset of this `name`, or 0 if it has none."""
        default = getattr(ASSETS.plugins[name].function, "kw", 0.0)
        return float(self.stated_options.get("kw", default) or 0.0)

    def has_size(self, name: str) -> bool:
        """Return whether the class of this `name` has the option `kw`."""
        return "kw" in ASSETS.plugins[name].options

    def generation(self, name: str) -> Generates | None:
        """Return what the asset of this `name` generates, or None if nobody says."""
        cls: Any = ASSETS.plugins[name].function
        return self.generates or cls.generates

    def generation_kw(self, name: str) -> float:
        """Return its size if it generates, and otherwise 0."""
        return self.size_kw(name) * (self.generation(name) in ("renewable", "fossil"))

    def checked_options(self, name: str, folder: Path) -> dict[str, Any]:
        """Return the options, checked against the types that the asset's class
        gives.
        """
        plugin = ASSETS.plugins[ASSETS.check_name(name)]
        self.allow_only_if(not self.existing, ["bought"], "new equipment")
        self.allow_only_if(self.existing, ["eligible"], "existing equipment")
        stated = self.stated_options
        options = plugin.checked_options(stated, folder, type(self).model_fields)
        parts: list[AssetCosts] = [self, *self.parts.values()]
        if "kw" not in plugin.options and any(p.price(1) != p.price(0) for p in parts):
            remedy = "Give cost and om, or give the class an option kw."
            raise InputError("has costs per kW but no size", remedy)
        return options


def series_options(plugin: ClassPlugin) -> list[str]:
    """Return the names of the class's options that are a `Series`."""
    return [
        key for key, kind in plugin.options.items() if kind in (Series, Series | None)
    ]
