"""Notes on what sizing assumed or left unchanged."""

from commonwatt.config.schema.equipment import BATTERY_COSTS, PV_COSTS
from commonwatt.runs.views.report.wording import listed

_TEXTS = {
    "free": "Left as it is, because it has no price: {}.",
    "fixed": "Built as it is or not at all, since its price is a fixed sum: {}. Give "
    "cost_per_kwp, cost_per_kw, cost_per_kwh or a sizing.catalogue to try other sizes.",
    "roof": "No roof limit is given for {}. Assumed: a kWp for each 1,000 kWh of "
    "yearly demand, or the stated size if that is more. Set sizing.pv.NAME.max_kwp.",
    "asset": "No sizes are given for {}. Assumed: a quarter to twice the stated kw. "
    "Set sizing.assets.NAME.ASSET.kw.",
    "pv": "PV that the scenario lacks was tried ({}), at placeholder prices: "
    "{cost_per_kwp:,} a kWp, and {om_per_kwp} a year. Add it with your own.",
    "battery": "Storage that the scenario lacks was tried ({}), at a placeholder "
    "price: {cost_per_kwh} a kWh, for {lifetime} years. Give a sizing.catalogue.",
    "alone": 'Under sharing.rule = "none" no battery is shared, so {} is not sized. '
    "Choose another rule, or a --variant that has one.",
}


class Notes:
    """A collection of notes, which says each thing once for all that it concerns."""

    def __init__(self) -> None:
        # Dictionaries, to keep the order and drop repeats.
        self._names: dict[str, dict[str, None]] = {topic: {} for topic in _TEXTS}
        self._plain: dict[str, None] = {}

    def about(self, topic: str, name: str) -> None:
        self._names[topic][name] = None

    def say(self, text: str) -> None:
        self._plain[text] = None

    def texts(self) -> list[str]:
        gathered = (
            _TEXTS[topic].format(listed(names), **PV_COSTS, **BATTERY_COSTS)
            for topic, names in self._names.items()
            if names
        )
        return [*gathered, *self._plain]
