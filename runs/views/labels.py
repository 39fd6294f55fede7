"""The names of flows and prices, for the report's figures and the browser page.

Each key of `FLOWS` that has a colour of its own is also a key of the palette.
"""

from commonwatt.runs.views.language import translatable

FLOWS = {
    "generation": translatable("Generated"),
    "load": translatable("Consumed"),
    "own_use": translatable("Own use"),
    "shared": translatable("Shared"),
    "storage": translatable("Batteries"),
    "first_charge": translatable("First charge"),
    "losses": translatable("Lost or stored"),
    "sold": translatable("Sold nearby"),
    "grid": translatable("From the grid"),
    "export": translatable("To the grid"),
    "curtailed": translatable("Curtailed"),
    "unserved": translatable("Not supplied"),
}


def _flow(name: str) -> tuple[str, str]:
    return FLOWS[name], name


# These tables give the label and the colour of each column that a chart draws.
SUPPLY = {
    "self_consumed_kwh": _flow("own_use"),
    "shared_in_kwh": _flow("shared"),
    "from_storage_kwh": (translatable("From batteries"), "storage"),
    "grid_import_kwh": _flow("grid"),
    "unserved_kwh": _flow("unserved"),
}
SURPLUS = {
    "sold_kwh": _flow("sold"),
    "grid_export_kwh": _flow("export"),
    "curtailed_kwh": _flow("curtailed"),
}
OUTLETS = {
    "self_consumed_kwh": _flow("own_use"),
    "shared_in_kwh": _flow("shared"),
    "to_storage_kwh": (translatable("To batteries"), "storage"),
    **SURPLUS,
}
PRICES = {
    "buy_per_kwh": (FLOWS["grid"], "muted"),
    "clearing_price": (translatable("Between members"), "shared"),
    "sell_per_kwh": _flow("export"),
}
