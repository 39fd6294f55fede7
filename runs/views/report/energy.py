"""Where the energy goes, and when."""

from commonwatt.runs.views import figures
from commonwatt.runs.views.language import tr
from commonwatt.runs.views.report.blocks import Section, Subject, chart, sentences
from commonwatt.runs.views.report.wording import amount, percent


def flows(subject: Subject) -> Section:
    year, title = subject.year, tr("Where the energy goes")
    blocks = chart(
        figures.energy_flows,
        subject.results,
        tr("A diagram of the energy's flows, from its sources to its uses"),
        sentences(
            tr(
                "The community generates {generated} and consumes {consumed} {when}.",
                generated=amount(year["generation_kwh"], "kWh"),
                consumed=amount(year["load_kwh"], "kWh"),
                when=subject.when,
            ),
            tr(
                "It supplies {share} of that itself.",
                share=percent(year["self_sufficiency"]),
            )
            * (0 < year["self_sufficiency"] < 1),
        ),
        sentences(
            tr(
                "Read from left to right: the wider a band, the more energy it carries."
            ),
            tr("Own use is what a member takes straight from its own panels.")
            * bool(year["self_consumed_kwh"]),
            tr("Shared energy goes to another member at the same moment.")
            * bool(year["shared_in_kwh"]),
        ),
    )
    return Section("flows", title, blocks)


def days(subject: Subject) -> Section:
    blocks = chart(
        figures.typical_days,
        subject.results,
        tr("Consumption and generation through an average day"),
        tr(
            "The coloured areas add up to what the members consume through an average "
            "day, and show where it comes from."
        ),
        tr(
            "The line is what is generated. Where it rises above the areas, there is "
            "energy to store or sell: the best time to run a washing machine or charge "
            "a car."
        )
        * bool(subject.year["generation_kwh"]),
    )
    return Section("days", tr("A typical day"), blocks)


def months(subject: Subject) -> Section:
    year = subject.year
    blocks = chart(
        figures.monthly_balance,
        subject.results,
        tr("Consumption and surplus in each month"),
        tr("Each bar above zero is a month's consumption, by where it came from."),
        tr(
            "Below zero is the surplus that left the community. A month can have both: "
            "energy to spare at noon does not cover the night."
        )
        * bool(year["sold_kwh"] or year["grid_export_kwh"]),
    )
    return Section("months", tr("Month by month"), blocks)


def hours(subject: Subject) -> Section:
    blocks = chart(
        figures.heat_map,
        subject.results,
        tr("Generation less consumption in every hour"),
        tr(
            "Each thin column is one day, from midnight at the top to midnight at the "
            "bottom."
        ),
        tr(
            "In orange hours the community generates more than it consumes, and in "
            "blue hours less, before any battery helps. Each colour has its own scale."
        ),
    )
    return Section("hours", tr("Hour by hour"), blocks)
