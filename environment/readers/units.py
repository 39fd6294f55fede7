"""Units of energy, power and price: stated, read from a header, or assumed."""

import re

import numpy as np

from commonwatt.config.errors import InputError
from commonwatt.environment.arrays import Array

# kWh in one unit of energy, or kW in one unit of power.
ENERGY_UNITS = {"kWh": 1.0, "Wh": 1e-3, "MWh": 1e3, "kW": 1.0, "W": 1e-3, "MW": 1e3}
# No market's mean has come near 2 a kWh, in euros, pounds or dollars.
DEAREST_PLAUSIBLE_PER_KWH = 2.0

_BY_FOLDED = {unit.casefold(): unit for unit in ENERGY_UNITS}
_UNIT = r"([km]?wh|kw|(?<![a-z])m?w)(?![a-z])"
# "Watts" alone may be a family, and "500 watts" is a rating.
_SPELLED_UNIT = (
    r"(?:(?<=[(\[_])|(?<= in )|(?<![a-z])(?<!\d )(?=kilo|mega|watt.?h))"
    r"(?:(k)ilo|(m)ega)?watts?(?:[ _-]?(h)(?:ou)?rs?)?(?![a-z])"
)
_NOT_ENERGY = (
    r"(?<![a-z])([gt]wh?|k?va(rh?|h)?|[kmg]j|m[3³])(?![a-z])|/\s*m[2²]|%"
    r"|(/|per)[\s_]*[km]wh|[(\[](a|v|€|eur|hz)[)\]]|°"
)
_CENTS = (
    r"¢|€c|(?<![a-z])((euro)?c[eé]nt(s|imos|imes|esimi)?|cts?|pence|[öø]re|rp)(?![a-z])"
    r"|(?<![a-z])[cp](€|eur|[\s_]*(/|per|kwh))"
)


def energy_unit(
    stated: str | None,
    in_header: str | None,
    header: str,
    around: str,
    hourly: bool,
    notes: list[str],
) -> str:
    """Return one of `ENERGY_UNITS`. `around` is other text that may name a unit."""
    if stated is not None:
        unit = _BY_FOLDED.get(stated.strip().casefold())
        if unit is None:
            choices = ", ".join(ENERGY_UNITS)
            raise InputError(
                f'cannot be read as "{stated}"', f"Set unit to one of: {choices}."
            )
        if in_header not in (None, unit):
            notes.append(f'"{header}" is read in {unit}, as the key unit says.')
        return unit
    if in_header:
        return in_header

    remedy = 'Write unit = "kWh" for energy in each row, "kW" for mean power, or '
    remedy += "Wh, MWh, W or MW."
    if is_another_quantity(header):
        raise InputError("does not seem to hold energy or power", remedy)
    if re.search(r"(?<![a-z])watt", header.casefold()):
        raise InputError("has no clear unit, and its name mentions watts", remedy)
    if not hourly:
        raise InputError("has no unit, and at its step kW and kWh differ", remedy)
    for found in re.findall(_UNIT, f"{header} {around}".casefold()):
        if ENERGY_UNITS[unit := _BY_FOLDED[found]] != 1:
            raise InputError(f"has no clear unit, and the file mentions {unit}", remedy)
    notes.append(f'"{header}" has no unit and is hourly, so it is taken as kWh.')
    return "kWh"


def price_scale(
    stated: str | None,
    in_header: float | None,
    header: str,
    around: str,
    prices: Array,
    notes: list[str],
) -> float:
    """Return the factor that turns `prices` into whole currency units per kWh."""
    remedy = 'Write unit = "EUR/MWh", "ct/kWh" or "EUR/kWh", in any currency.'
    if stated is not None:
        scale = price_scale_in(stated)
        if scale is None or not stated.strip().casefold().endswith(("kwh", "mwh")):
            raise InputError(f'cannot be read as "{stated}"', remedy)
        if in_header not in (None, scale):
            notes.append(f'"{header}" is read in {stated}, as the key unit says.')
        return scale
    if in_header:
        return in_header

    finite = prices[np.isfinite(prices)]
    level = abs(finite).sum() / max(len(finite), 1)
    if level > DEAREST_PLAUSIBLE_PER_KWH:
        raise InputError(
            f"has no unit, and at about {level:.3g} it is too dear to be per kWh: "
            "it is probably per MWh or in cents",
            remedy,
        )
    if price_scale_in(around) not in (None, 1):
        raise InputError("has no unit, and the file mentions MWh or cents", remedy)
    notes.append(f'"{header}" has no unit, and is taken as a price per kWh.')
    return 1.0


def is_another_quantity(header: str) -> bool:
    return bool(re.search(_NOT_ENERGY, header.casefold()))


def currency_in(text: str) -> str | None:
    codes = "EUR|GBP|USD|CHF|[DNS][KOE]K|PLN|CZK|HUF|RON|BGN|CAD|AUD"
    named = text.upper().replace("€", " EUR").replace("£", " GBP")
    found = re.search(rf"(?<![A-Z])({codes})(?![A-Z])", named)
    return found[1] if found else None


def energy_unit_in(header: str) -> str | None:
    spaced = r"(?<=w)[ ·.*-](?=h\b)|(?<=[(\[][km]) (?=w)|(?<=\bk) (?=w)"
    text = re.sub(spaced, "", _in_symbols(header))
    if re.search(_NOT_ENERGY, text):
        return None
    # "Roof 5 kW" names a rating, and "Roof W" may face west.
    text = re.sub(
        rf"(?<![\w.])[\d.,]+ ?{_UNIT}|(?<!power)(?<! in) w(?![a-z])", "", text
    )
    for part in re.findall(r"[(\[].*?[)\]]", text), [text]:
        found = set(re.findall(_UNIT, " ".join(part)))
        if len(found) == 1:
            return _BY_FOLDED[found.pop()]
    return None


def _in_symbols(header: str) -> str:
    """Return a header in lower case, with "kilowatt-hours" as kwh and "kWh/h" as kw."""
    text = re.sub(r"(?<=[a-z]{3})W$", "_W", header).casefold()
    text = re.sub(_SPELLED_UNIT, r"_\1\2w\3", text)
    return re.sub(r"wh ?/ ?h(?![a-z])", "w", text)


def price_scale_in(text: str) -> float | None:
    folded = text.casefold()
    cents = 0.01 if re.search(_CENTS, folded) else None
    if "mwh" in folded:
        return (cents or 1.0) / 1000
    return cents or (1.0 if "kwh" in folded else None)
