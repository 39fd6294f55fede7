"""The sizes that one array, battery or asset may have, and their prices."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from commonwatt.config.errors import InputError
from commonwatt.config.overrides import Tables, merge
from commonwatt.config.schema.asset import AssetTable
from commonwatt.config.schema.equipment import BatteryTable, Pv
from commonwatt.config.schema.sizing import Roof, Sizing, Storage

PRICES = ("cost", "cost_per_kwp", "cost_per_kwh", "cost_per_kw")
MOST_MODULES = 1_000_000
MOST_COMBINATIONS = 10_000

# Assumed where the scenario does not say, and named in the result when they are.
MODULE_KWP = 0.45
M2_PER_KWP = 5.0
_DEMAND_KWH_PER_KWP = 1000
_USUAL_KWH = [2.5, *(kwh * 10**n for n in range(6) for kwh in (5, 7.5, 10, 15, 20, 30))]
_USUAL_FACTORS = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)  # on an asset's stated size

Note = Callable[[str], None]
Equipment = Pv | BatteryTable | AssetTable


class Option(NamedTuple):
    """One size or model that a piece of equipment may have."""

    size: float  # kWp, kWh or kW; NaN where only the output is known
    keys: Tables  # laid over the equipment's table
    modules: int | None = None
    model: str | None = None
    settings: str | None = None  # an asset's options other than its size, in words


def has_price(equipment: Equipment, keys: Sequence[str] = PRICES) -> bool:
    parts = (equipment, *equipment.parts.values())
    return any(getattr(part, key, 0) for part in parts for key in keys)


def price_follows_size(equipment: Equipment) -> bool:
    return has_price(equipment, PRICES[1:])


def no_pv(pv: Pv) -> Option:
    return Option(0.0, {"kwp": 0} if pv.is_per_kwp else {"kwp": 0, "scale": 0})


def pv_options(
    pv: Pv, kwp: float, roof: Roof, sizing: Sizing, demand_kwh: float, note: Note
) -> list[Option]:
    """Return the options of no PV, and of each whole number of modules that fits.

    `kwp` is the array's size in the scenario.
    """
    if not (pv.is_per_kwp or kwp or pv.output_kwp):
        problem = "has an output but a size of 0, so other sizes cannot be worked out"
        raise InputError(problem, "Give the kwp that the output belongs to.")
    module_kwp = pv.module_kwp or sizing.module_kwp or MODULE_KWP
    is_module_assumed = not (pv.module_kwp or sizing.module_kwp)
    if is_module_assumed:
        note(f"Modules of {MODULE_KWP} kWp are assumed: set sizing.module_kwp.")
    limits_kwp = [] if roof.max_kwp is None else [roof.max_kwp]
    if roof.roof_m2 is not None:
        if not sizing.module_m2:
            note(f"A kWp is assumed to take {M2_PER_KWP:g} m2: set sizing.module_m2.")
        module_m2 = sizing.module_m2 or M2_PER_KWP * module_kwp
        limits_kwp.append(roof.roof_m2 / module_m2 * module_kwp)
    usual_kwp = max(kwp, roof.min_kwp, demand_kwh / _DEMAND_KWH_PER_KWP)
    most_kwp = min(limits_kwp, default=usual_kwp)
    # Rounded first, so that 4.14 kWp holds nine modules of 0.46 and not eight.
    fewest = max(math.ceil(round(roof.min_kwp / module_kwp, 9)), 1)
    most = math.floor(round(most_kwp / module_kwp, 9))
    if most > MOST_MODULES:
        problem = f"has room for {most:,} modules, and the limit is {MOST_MODULES:,}"
        raise InputError(problem, "Lower max_kwp, or raise sizing.module_kwp.")

    def option(modules: int) -> Option:
        own_kwp = round(modules * module_kwp, 9)
        if pv.is_per_kwp:
            return Option(
                own_kwp, {"modules": modules, "module_kwp": module_kwp}, modules
            )
        return Option(own_kwp, {"kwp": own_kwp}, modules)

    options = {0.0: no_pv(pv)} | {
        o.size: o for o in map(option, range(fewest, most + 1))
    }
    if is_module_assumed and roof.min_kwp <= kwp <= most_kwp:
        options.setdefault(round(kwp, 9), Option(kwp, {}))
    return [options[size] for size in sorted(options)]


def battery_options(
    battery: BatteryTable, storage: Storage, sizing: Sizing, demand_kwh: float
) -> list[Option]:
    """Return the options of no battery, and of each model in the catalogue.

    Without a catalogue, or if sizes are listed, the battery is resized at its own unit
    prices.
    """
    if sizing.catalogue and not storage.kwh:
        names = dict.fromkeys(storage.models or sizing.catalogue)
        options = [_model(name, sizing.catalogue[name]) for name in names]
    else:
        a_day_kwh = max(demand_kwh / 365, battery.kwh, _USUAL_KWH[0])
        usual = [kwh for kwh in _USUAL_KWH if kwh <= (storage.max_kwh or a_day_kwh)]
        sizes = set(storage.kwh or [*usual, battery.kwh]) - {0}
        options = [_resized(battery, kwh) for kwh in sizes]
    most_kwh = math.inf if storage.max_kwh is None else storage.max_kwh
    fitting = (option for option in options if option.size <= most_kwh)
    return [Option(0.0, {"kwh": 0}), *sorted(fitting, key=lambda option: option.size)]


def usual_kw(stated_kw: float) -> list[float]:
    """Return the sizes to try for an asset that `[sizing]` does not name."""
    return [round(stated_kw * factor, 9) for factor in _USUAL_FACTORS]


def asset_options(values: Mapping[str, Sequence[float]], kw: float) -> list[Option]:
    """Return none, and every combination of `values`, which are by option.

    `kw` is the asset's size in the scenario, or NaN if it has none.
    """
    if (count := math.prod(map(len, values.values()))) > MOST_COMBINATIONS:
        problem = f"has {count:,} combinations, and the limit is {MOST_COMBINATIONS:,}"
        raise InputError(problem, "Give fewer values.")
    options = []
    for combination in product(*(sorted(set(own)) for own in values.values())):
        keys = dict(zip(values, combination, strict=True))
        words = ", ".join(f"{k} = {value:g}" for k, value in keys.items() if k != "kw")
        options.append(Option(float(keys.get("kw", kw)), keys, settings=words or None))
    sized = (option for option in options if option.size != 0)
    return [Option(0.0, {}), *sorted(sized, key=lambda option: option.size)]


def repriced(table: Tables, factor: float) -> Tables:
    """Multiply the prices of equipment and its parts, but not upkeep, by `factor`."""
    parts = {
        n: p and repriced(p, factor) for n, p in (table.get("parts") or {}).items()
    }
    prices = {key: table[key] * factor for key in PRICES if table.get(key)}
    return table | prices | ({"parts": parts} if parts else {})


def built(table: Tables, option: Option, kind: str) -> Tables:
    if option.model:
        table = {k: v for k, v in table.items() if k not in (*PRICES, "parts", "kw")}
    return merge(table, option.keys, kind)


def _model(name: str, model: BatteryTable) -> Option:
    return Option(model.kwh, model.model_dump(exclude_unset=True), model=name)


def _resized(battery: BatteryTable, kwh: float) -> Option:
    """Return the battery at another capacity, with its power scaled in proportion."""
    if battery.kw is None or not battery.kwh:
        return Option(kwh, {"kwh": kwh})
    return Option(kwh, {"kwh": kwh, "kw": round(battery.kw * kwh / battery.kwh, 9)})
