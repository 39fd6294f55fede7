"""What a header's words say that a column measures."""

import re

from commonwatt.environment.readers.layout import Role
from commonwatt.environment.readers.table import folded

# On a meter these words mean import, but in an inverter's log they mean the whole load.
_CONSUMPTION = r"consum\w*|consomm\w*|\w*verbrauch|verbruik|usage"
_GRID = "(grid|mains|red|rede|rete|reseau|netz)"
# The first match wins, so "PV export" is export and "export price" is a price.
_WORDS: dict[Role, str] = {
    "price": r"prices?|preco|precio|prezz[oi]|\w*preis|prix|prijs"
    r"|(?<!co2 )(eur|gbp|usd|chf|ct|cents?|per) [km]wh",
    "export": r"export\w*|feed ?in|fed in|\w*einspeis\w*|inje[ck]\w*|inyec\w*"
    r"|vertid[ao]|excedentes?|surplus|immess[ao]|immissione|terug\w*|to (the )?grid"
    r"|2 8 \d",
    "import": r"import(s|ed|acao|acion|ation)?|offtake|afname|\w*bezug|soutir\w*"
    r"|prelev\w*|prelievo|from (the )?grid|purchased|1 8 \d|netzverbrauch|netverbruik"
    rf"|{_GRID} ({_CONSUMPTION})|({_CONSUMPTION})( d[aeiu]\w*)?( la)? {_GRID}",
    "generation": r"genera[tcdz]\w*|gerac\w*|produ[cz]\w*|prodott[ao]|pv|solar"
    r"|\w*erzeugung|ertrag|yield|opwek\w*",
    "load": r"loads?|demand|carga",
}
_PART = r"(self|auto|eigen) ?(consum|consom|verbrauch)\w*"
_REGISTER = r"t[1-4]|tariff? [1-4]|day|night|dag|nacht|jour|nuit|h[pct]|nt|(off ?)?peak"


def words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    signs = folded(spaced).replace("€", " eur ").replace("£", " gbp ")
    return " ".join(
        re.findall(r"[^\W_]+", signs.replace("$", " usd ").replace("/", " per "))
    )


def _has(pattern: str, name: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words(name)))


def roles_of(names: list[str]) -> list[Role | None]:
    """Return the role of each of a table's columns, or None where its name has none."""
    said = [next((r for r, p in _WORDS.items() if _has(p, n)), None) for n in names]
    consumption: Role = "load" if {"import", "generation"} & set(said) else "import"
    for at, name in enumerate(names):
        if said[at] in (None, "generation") and _has(_CONSUMPTION, name):
            said[at] = consumption
        elif said[at] == "export" and _has(f"{_CONSUMPTION}|{_WORDS['import']}", name):
            said[at] = None  # as in "Export of consumption" and "Import/export"
    return said


def is_a_part(name: str) -> bool:
    """Return whether the column is part of another, as self-consumption is of
    the load.
    """
    return _has(_PART, name)


def without_register(name: str) -> str:
    """Return a name's words without a tariff period, such as "T1" in "Import T1"."""
    return " ".join(re.sub(rf"\b({_REGISTER})\b", "", words(name)).split())
