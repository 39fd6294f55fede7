"""The equipment of one entry that can be sized, and the options for each piece."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from commonwatt.config.errors import InputError
from commonwatt.config.overrides import Tables, merge
from commonwatt.config.schema.asset import AssetTable
from commonwatt.config.schema.equipment import BATTERY_COSTS, PV_COSTS, BatteryTable, Pv
from commonwatt.config.schema.sizing import Roof, Sizing, Storage
from commonwatt.config.validation import validate
from commonwatt.runs.analysis.sizing import options
from commonwatt.runs.analysis.sizing.notes import Notes
from commonwatt.runs.analysis.sizing.options import Option
from commonwatt.runs.analysis.sizing.space import Slot, assets_of

NEW_PV = {"kwp": 0, **PV_COSTS, "degradation": 0.005}
# It has a size for its power to follow from: it fills in two hours.
_NEW_BATTERY = {"kwh": 2.5, "kw": 1.25, **BATTERY_COSTS}


@dataclass(frozen=True)
class Holder:
    """An entry that may get equipment."""

    kind: str
    keys: list[str]  # what `[sizing]` may call it: its name, its group, and "*"
    count: int
    demand_kwh: float  # that each one's equipment serves in a year
    sizing: Sizing
    notes: Notes

    @property
    def name(self) -> str:
        return self.keys[0]

    def arrays(
        self, stated: Sequence[tuple[Pv, Tables, float]], *, is_offered: bool = False
    ) -> Iterator[Slot]:
        """Yield a slot for each new array that can be sized.

        `stated` has each array as validated, as written, and its kWp.
        """
        key, roofs = self._limits(self.sizing.pv)
        new = {n: array for n, array in enumerate(stated) if not array[0].existing}
        if (roofs or is_offered) and not new:
            self.notes.about("pv", self.name)
            new = {len(stated): (validate(Pv, NEW_PV), NEW_PV, 0.0)}
        if roofs and len(roofs) != len(new):
            raise InputError(
                f'needs a limit for each new array: "{self.name}" has {len(new)}',
                "Give a list of as many tables, in their order.",
                place=f"sizing.pv.{key}",
            )
        rooms = zip(new.items(), roofs or [None] * len(new), strict=True)
        for (number, (pv, table, kwp)), roof in rooms:
            try:
                own = self._pv_options(pv, kwp, roof, self.demand_kwh / len(new))
            except InputError as error:
                raise error.at(None, f"{self.kind}.{self.name}.pv") from None
            is_given = roof and (roof.states("max_kwp") or roof.states("roof_m2"))
            is_assumed = options.price_follows_size(pv) and not is_given
            if is_assumed:
                self.notes.about("roof", self.name)
            if own:
                yield self._slot("pv", number, table, own, kwp, is_assumed)

    def battery(self, battery: BatteryTable | None, table: Tables) -> Iterator[Slot]:
        """Yield the battery's slot, if it can be sized.

        If there is no battery, one is offered if it is shared or `[sizing]` asks.
        """
        sizing, is_shared = self.sizing, self.kind == "battery"
        key, stated_limits = self._limits(sizing.battery)
        storage, kwh = stated_limits or Storage(), battery.kwh if battery else 0.0
        if battery and battery.existing and key == self.name:
            problem = "has an existing battery, which cannot be sized"
            raise InputError(problem, "Remove it here.", place=f"sizing.battery.{key}")
        if battery.existing if battery else not (key or is_shared):
            return
        by_model = bool(sizing.catalogue) and not storage.kwh
        if battery is None:
            battery = validate(BatteryTable, _NEW_BATTERY)
            table = table | ({"kwh": 0} if by_model else _NEW_BATTERY)
            if not by_model:
                self.notes.about("battery", self.name)
        if by_model or options.price_follows_size(battery):
            own = options.battery_options(battery, storage, sizing, self.demand_kwh)
            is_given = by_model or storage.kwh or storage.states("max_kwh")
            yield self._slot("battery", 0, table, own, kwh, not is_given)
        elif key:
            place = f"{self.kind}.{self.name}" + ".battery" * (not is_shared)
            raise _unpriced("cost_per_kwh or a sizing.catalogue").at(None, place)
        elif self._may_be_left_out(battery, kwh, "battery"):
            own = [Option(0.0, {"kwh": 0}), Option(kwh, {})]
            yield self._slot("battery", 0, table, own, kwh, False)

    def assets(
        self, stated: Mapping[str, AssetTable], entry: Tables, folder: Path
    ) -> Iterator[Slot]:
        """Yield a slot for each new asset that can be sized.

        `stated` has the assets as validated, and `entry` has them as written.
        """
        key, asked = self._limits(self.sizing.assets)
        asked, written = asked or {}, assets_of(entry)
        new = {name: asset for name, asset in stated.items() if not asset.existing}
        for name, asset in new.items():
            kw = asset.size_kw(name) if asset.has_size(name) else math.nan
            values = asked.get(name, {})
            is_assumed = not values and kw > 0 and options.price_follows_size(asset)
            if is_assumed:
                self.notes.about("asset", f"{self.name} ({name})")
                values = {"kw": options.usual_kw(kw)}
            if not (values or self._may_be_left_out(asset, kw, name)):
                continue
            try:
                _check_resizing(asset, values, kw)
                own = options.asset_options(values, kw)
                for option in own[1:]:
                    table = validate(AssetTable, merge(written[name], option.keys))
                    table.checked_options(name, folder)
            except InputError as error:
                raise error.at(
                    None, f"sizing.assets.{key or self.name}.{name}"
                ) from None
            yield self._slot(name, 0, written[name], own, kw, is_assumed)

    def _pv_options(
        self, pv: Pv, kwp: float, roof: Roof | None, demand_kwh: float
    ) -> list[Option]:
        if options.price_follows_size(pv):
            return options.pv_options(
                pv, kwp, roof or Roof(), self.sizing, demand_kwh, self.notes.say
            )
        if roof:
            raise _unpriced("cost_per_kwp")
        as_it_is = [options.no_pv(pv), Option(kwp, {})]
        return as_it_is if self._may_be_left_out(pv, kwp, "PV") else []

    def _may_be_left_out(
        self, equipment: options.Equipment, size: float, what: str
    ) -> bool:
        """Return whether equipment that cannot be resized has a price to save."""
        is_priced = options.has_price(equipment)
        if size:
            self.notes.about("fixed" if is_priced else "free", f"{self.name} ({what})")
        return is_priced and bool(size)

    def _limits(self, tables: Mapping[str, Any]) -> tuple[str, Any]:
        return next(((k, tables[k]) for k in self.keys if k in tables), ("", None))

    def _slot(
        self,
        equipment: str,
        array: int,
        table: Tables,
        own: list[Option],
        size: float,
        is_assumed: bool,
    ) -> Slot:
        where = (self.kind, self.name, equipment, array)
        return Slot(*where, self.count, table, own, size, is_assumed)


def _check_resizing(asset: AssetTable, values: Mapping[str, Any], kw: float) -> None:
    if "kw" not in values:
        return
    if options.has_price(asset) and not options.price_follows_size(asset):
        raise _unpriced("cost_per_kw")
    if "kwh" in asset.stated_options and not (kw or asset.output_kw):
        problem = "has an output but a size of 0, so other sizes cannot be worked out"
        raise InputError(problem, "Give the kw that the output belongs to.")


def _unpriced(way: str) -> InputError:
    return InputError(
        "has no price that follows its size, so it cannot be resized",
        f"Give it {way}, or take its limits out of [sizing].",
    )
