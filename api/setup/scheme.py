"""The national scheme of a first scenario, and the facts that the scheme needs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from pydantic import TypeAdapter

from commonwatt.config.errors import InputError, suggest
from commonwatt.config.schema.supply_points import CupsByMember
from commonwatt.config.shipped import presets
from commonwatt.config.toml_text import PLACEHOLDER, TomlSection
from commonwatt.setup.survey import Survey

NO_SCHEME = "none"


@dataclass(frozen=True)
class SchemePrices:
    """What a scheme means by its prices, with round figures per kWh to start from.

    `buy` is None where the scheme has a regulated price. `margin` is added to a
    market's price to give `buy`. `facts` says, by key, what only the user can know.
    """

    buy: float | None = 0.20
    buy_means: str = "with network fees and taxes"
    margin: float = 0.10
    sell: float = 0.05
    sell_means: str = "what the surplus earns"
    facts: Mapping[str, str] = field(default_factory=dict)


_CONTRACT = {
    "tariff.contracted_kw": "the contracted power on the bills, here or in each "
    "household's own tariff"
}
_GRID_FEE = {"tariff.charges.grid_fee.per_kwh": "your operator's grid fee"}
_WITHOUT_GRID_FEE = "with levies and taxes, but without the grid fee"
_TERMS_BY_COUNTRY = {
    "spain": SchemePrices(
        buy=0.12,
        buy_means="the energy alone, without tolls and taxes",
        margin=0.04,
        facts=_CONTRACT
        | {"sharing.cau": "the self-consumption code, for the distributor's file"},
    ),
    "portugal": SchemePrices(
        buy=None,
        buy_means="before VAT",
        facts=_CONTRACT
        | {"tariff.buy": "before VAT, unless it is the regulated price"},
    ),
    "italy": SchemePrices(
        buy=0.25,
        buy_means="with network fees and all taxes",
        margin=0.14,
        sell=0.10,
        sell_means="the price in your market zone",
        facts={
            "site.region": "the region's name, which decides the premium's bonus",
            "pv.eligible or meter.eligible": "true for existing PV that may earn the "
            "premium",
        },
    ),
    "france": SchemePrices(
        buy=0.10,
        buy_means="the supplier's energy alone, before VAT",
        margin=0.03,
        facts=_CONTRACT,
    ),
    "austria": SchemePrices(buy_means=_WITHOUT_GRID_FEE, facts=_GRID_FEE),
    "germany": SchemePrices(0.27, _WITHOUT_GRID_FEE, margin=0.18, facts=_GRID_FEE),
}
_SCHEME_BY_ZONE = {
    **dict.fromkeys(("Europe/Madrid", "Atlantic/Canary", "Africa/Ceuta"), "spain"),
    **dict.fromkeys(
        ("Europe/Lisbon", "Atlantic/Azores", "Atlantic/Madeira"), "portugal"
    ),
    "Europe/Rome": "italy",
    "Europe/Paris": "france",
    "Europe/Vienna": "austria-local",
    **dict.fromkeys(("Europe/Berlin", "Europe/Busingen"), "germany-grid"),
}
# No file tells how the members are connected to each other.
_OTHERWISE = {
    "portugal": '"portugal-building" if all are on one building\'s own wiring',
    "austria-local": '"austria-regional" unless all are under one transformer',
    "germany-grid": '"germany-building" if all are in one building',
}


def choose_scheme(stated: str | None, zone: str, survey: Survey) -> str | None:
    """Return the scheme of the zone's country, or else of the meters' formats."""
    if stated == NO_SCHEME:
        return None
    if stated is not None:
        if stated not in presets("schemes"):
            remedy = suggest(stated, [*presets("schemes"), NO_SCHEME])
            problem = f'is "{stated}", which is not a shipped scheme'
            raise InputError(problem, remedy, place="--scheme")
        return stated
    if zone in _SCHEME_BY_ZONE:
        return _SCHEME_BY_ZONE[zone]
    # A zone such as UTC or CET names no country.
    if "/" not in zone or zone.startswith("Etc/"):
        for commonest, _ in survey.meter_zones.most_common(1):
            return _SCHEME_BY_ZONE.get(commonest)
    return None


def country_of(scheme: str | None) -> str:
    return (scheme or "").partition("-")[0]


def terms_of(scheme: str | None) -> SchemePrices:
    return _TERMS_BY_COUNTRY.get(country_of(scheme), SchemePrices())


def scheme_remark(scheme: str | None) -> str:
    if scheme in _OTHERWISE:
        return f"{PLACEHOLDER}: {_OTHERWISE[scheme]}"
    return "commonwatt schemes lists the others"


def sharing_sections(
    scheme: str | None, codes: Mapping[str, str], coefficients: Mapping[str, float]
) -> list[TomlSection]:
    """Return the `[sharing]` tables.

    `codes` are the supply points, and `coefficients` the shares in force, by household.
    """
    if scheme is None:
        note = (
            "No national scheme is applied. commonwatt schemes lists those there are."
        )
        rule = 'or "mid_market", an auction, or "none" for everyone alone'
        return [TomlSection("[sharing]", {"rule": "donation"}, [note], {"rule": rule})]
    sections = [
        TomlSection("[sharing]", {}, ["The scheme decides how energy is shared."])
    ]
    if country_of(scheme) == "spain" and coefficients:
        note = "Each member's share of the plant, as its readings show."
        sections.append(
            TomlSection("[sharing.coefficients]", dict(coefficients), [note])
        )
    if country_of(scheme) != "spain" or not codes:
        return sections
    uses = Counter((code + "0F")[:22] for code in codes.values())
    cups = {
        name: code
        for name, code in codes.items()
        if _is_cups(code) and uses[(code + "0F")[:22]] == 1
    }
    notes = ["The supply points, for the distributor's file."]
    if left_out := [name for name in codes if name not in cups]:
        notes.append(
            f"Copy the CUPS of {', '.join(left_out)} from a bill: the code in the file "
            "is not a valid one, or is another home's too."
        )
    return [*sections, TomlSection("[sharing.cups]", dict(cups), notes)]


def _is_cups(code: str) -> bool:
    try:
        TypeAdapter(CupsByMember).validate_python({"home": code})
    except ValueError:
        return False
    return True
