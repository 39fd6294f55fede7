"""Where the energy goes, and when."""

from commonwatt.runs.views import figures
from commonwatt.runs.views.report.blocks import Section, Subject, chart
from commonwatt.runs.views.report.wording import amount, percent


def flows(subject: Subject) -> Section:
    year = subject.year
    blocks = chart(
        figures.energy_flows,
        subject.results,
        f"In {subject.period} the community generates "
        f"{amount(year['generation_kwh'], 'kWh')} and consumes "
        f"{amount(year['load_kwh'], 'kWh')}."
        + f" It supplies {percent(year['self_sufficiency'])} of that itself."
        * (0 < year["self_sufficiency"] < 1),
        "Read from left to right: the wider a band, the more energy it carries."
        + " Own use is what a home takes straight from its own panels."
        * bool(year["self_consumed_kwh"])
        + " Shared energy goes to another member at the same moment."
        * bool(year["shared_in_kwh"]),
    )
    return Section("flows", "Where the energy goes", blocks)


def days(subject: Subject) -> Section:
    blocks = chart(
        figures.typical_days,
        subject.results,
        "The coloured areas add up to what the homes consume through an average day, "
        "and show where it comes from.",
        "The line is what is generated. Where it rises above the areas, there is "
        "energy to store or sell: the best time to run a washing machine or charge "
        "a car." * bool(subject.year["generation_kwh"]),
    )
    return Section("days", "A typical day", blocks)


def months(subject: Subject) -> Section:
    year = subject.year
    blocks = chart(
        figures.monthly_balance,
        subject.results,
        "Each bar above zero is a month's consumption, by where it came from.",
        "Below zero is the surplus that left the community. A month can have both: "
        "energy to spare at noon does not cover the night."
        * bool(year["sold_kwh"] or year["grid_export_kwh"]),
    )
    return Section("months", "Month by month", blocks)


def hours(subject: Subject) -> Section:
    blocks = chart(
        figures.heat_map,
        subject.results,
        f"Each thin column is one day of {subject.period}, from midnight at the top "
        "to midnight at the bottom.",
        "In orange hours the community generates more than it consumes, and in blue "
        "hours less, before any battery helps. Each colour has its own scale.",
    )
    return Section("hours", "Hour by hour", blocks)
