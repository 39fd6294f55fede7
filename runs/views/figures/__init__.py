"""Figures of a run. Each function returns a new `matplotlib.figure.Figure`.

None uses pyplot or changes matplotlib's settings. One that does not apply to a run,
such as the heat map of a single day, raises `InputError`.
"""

from commonwatt.runs.views.figures.change import membership
from commonwatt.runs.views.figures.energy import heat_map, monthly_balance, typical_days
from commonwatt.runs.views.figures.feeder import feeder_loading, feeder_voltages
from commonwatt.runs.views.figures.market import prices
from commonwatt.runs.views.figures.money import cash_flow, fairness, savings, variants
from commonwatt.runs.views.figures.own import scenario_chart
from commonwatt.runs.views.figures.sankey import energy_flows

__all__ = [
    "cash_flow",
    "energy_flows",
    "fairness",
    "feeder_loading",
    "feeder_voltages",
    "heat_map",
    "membership",
    "monthly_balance",
    "prices",
    "savings",
    "scenario_chart",
    "typical_days",
    "variants",
]
