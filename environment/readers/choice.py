"""A file's series by name and role, and which of them a scenario means."""

import re
from collections import defaultdict
from dataclasses import dataclass

from commonwatt.config.errors import InputError, suggest
from commonwatt.environment.readers.layout import Layout, Role, ValueColumn
from commonwatt.environment.readers.numbers import is_empty
from commonwatt.environment.readers.table import folded
from commonwatt.environment.readers.units import energy_unit_in

# Of a market's areas, the one that a scenario in each zone buys in.
_AREAS = {
    "Europe/Lisbon": "portugal|bzn.pt",
    "Europe/Madrid": "spain|espana|peninsula|pcb|gen|bzn.es",
    "Atlantic/Canary": "canarias|pcb|gen",
    "Africa/Ceuta": "ceuta|cym|gen",
    "Europe/Rome": "pun.*",
}


@dataclass(frozen=True, eq=False)
class Entry:
    """A series that the files offer, not yet read."""

    name: str
    parts: tuple[tuple[Layout, ValueColumn], ...]

    @property
    def channel(self) -> ValueColumn:
        return self.parts[0][1]

    @property
    def role(self) -> Role | None:
        return self.channel.role


def find_entries(layouts: list[Layout]) -> list[Entry]:
    groups = defaultdict(list)
    for layout in layouts:
        seen = set()
        for channel in layout.channels:
            key = (channel.key or _bare(channel.name), channel.spare, 0)
            # Two columns of one table are never two downloads of one series.
            while (key, channel.register) in seen:
                key = (*key[:2], key[2] + 1)
            seen.add((key, channel.register))
            groups[key].append((layout, channel))
    entries = []
    for (name, _, _), parts in groups.items():
        if not all(is_empty(lay.table.columns[c.column]) for lay, c in parts):
            added = len({channel.register for _, channel in parts}) > 1
            entries.append(Entry(name if added else parts[0][1].name, tuple(parts)))
    return entries


def by_name(entries: list[Entry], wanted: str) -> Entry:
    # A tariff register may be asked for alone, and a series by any file's name for it.
    alone = defaultdict(list)
    for entry in entries:
        for layout, channel in entry.parts:
            if channel.name != entry.name:
                alone[channel.name, channel.register, entry].append((layout, channel))
    known = entries + [
        Entry(name, tuple(parts) if register else entry.parts)
        for (name, register, entry), parts in alone.items()
    ]
    found = (
        [entry for entry in known if entry.name == wanted]
        or [entry for entry in known if _tight(entry.name) == _tight(wanted)]
        or [entry for entry in known if _bare(entry.name) == _tight(wanted)]
    )
    if len(found) > 1:
        raise InputError(
            f'has {len(found)} columns that "{wanted}" may mean: {_listed(found)}',
            "Give each a name of its own, and set column to the whole name.",
        )
    if not found:
        names = [entry.name for entry in known]
        raise InputError(
            f'has no column "{wanted}" with numbers', suggest(wanted, names)
        )
    return found[0]


def by_role(
    entries: list[Entry], role: Role | None, zone: str, notes: list[str]
) -> Entry:
    """Return the one series in `role`, or the one series of energy if it is None."""
    usual = [entry for entry in entries if not entry.channel.spare] or entries
    energy = [entry for entry in usual if entry.role != "price"] or usual

    def having(*roles: Role | None) -> list[Entry]:
        return [entry for entry in usual if entry.role in roles]

    if role is None:
        found = energy
    elif role == "price":
        found = having("price") or [e for e in entries if e.role is None]
        found = found or [e for e in usual if not energy_unit_in(e.name)]
        local = [
            e for e in found if re.fullmatch(_AREAS.get(zone, "$^"), folded(e.name))
        ]
        if len(found) > 1 and len(local) == 1:
            notes.append(
                f'"{local[0].name}" is used. The key column picks another area.'
            )
            found = local
    elif role == "load":
        found = having("load") or having("import", None)
    elif role == "import":
        found = having("import") or having("load", None)
    elif role == "generation":
        # A plant's meter may call its output export, but a home's export is only part.
        found = having("generation") or having(None)
        found = found or (energy if energy == having("export") else [])
    else:
        found = having("export")
    if len(found) == 1:
        is_plain = found[0].parts[0][0].is_plain
        if is_plain and role != "price" and len(usual) < len(entries):
            others = _listed([entry for entry in entries if entry not in usual])
            notes.append(f'"{found[0].name}" is used, and not {others}.')
        return found[0]
    if found:
        problem = f"has {len(found)} columns of numbers"
        raise InputError(problem, f"Set column to one of: {_listed(found)}.")
    raise InputError(
        f"has no column that is named as {role}",
        f"If one holds it, set column to that one of: {_listed(usual)}.",
    )


def _listed(entries: list[Entry]) -> str:
    names = ", ".join(f'"{entry.name}"' for entry in entries[:30])
    return names + (", ..." if len(entries) > 30 else "")


def _tight(name: str) -> str:
    return folded(name).replace(" ", "")


def _bare(name: str) -> str:
    """Return a name in lower case, without spaces or its unit in brackets."""
    return re.sub(r"[(\[][^(\[]*(wh?|[€$£])[)\]]$", "", _tight(name))
