"""The pages themselves: the report's sections in order, and a member's statement."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import jinja2

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario
from commonwatt.config.version import VERSION
from commonwatt.runs.results import views
from commonwatt.runs.results.addition import Addition
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.report import (
    answer,
    assets,
    assumptions,
    change,
    devices,
    energy,
    feeder,
    market,
    money,
    own,
    variants,
)
from commonwatt.runs.views.report.blocks import Section, Subject
from commonwatt.runs.views.report.members import all_members
from commonwatt.runs.views.report.privacy import without_supply_points
from commonwatt.runs.views.report.statements import MemberStatement

# A section that has no blocks does not apply to the run, and is left out.
SECTIONS: list[Callable[[Subject], Section]] = [
    own.charts,
    variants.side_by_side,
    answer.answer,
    answer.savings,
    energy.flows,
    energy.days,
    energy.months,
    energy.hours,
    assets.assets,
    devices.devices,
    feeder.feeder,
    market.market,
    market.groups,
    own.account,
    own.batteries,
    change.change,
    money.cash_flows,
    money.fairness,
    all_members,
    assumptions.assumptions,
]


def report_html(
    results: RunData | Mapping[str, RunData], findings: Sequence[Addition] = ()
) -> str:
    """Return the report as one page, for a run or for its variants by name."""
    subject = subject_of(results, findings)
    sections = [section for finding in findings for section in finding.sections()]
    sections += [write(subject) for write in SECTIONS]
    variant = None if subject.variants else subject.chosen
    cautions = assumptions.cautions(subject)
    html = page_html(subject.results.scenario, variant, cautions, sections)
    return without_supply_points(html, subject.scenarios)


def page_html(
    scenario: Scenario,
    variant: str | None,
    cautions: Sequence[str],
    sections: Sequence[Section],
) -> str:
    return _template("page.html").render(
        scenario=scenario,
        variant=variant,
        cautions=cautions,
        sections=[section for section in sections if section.blocks],
    )


def statement_html(
    subject: Subject, statement: MemberStatement, cautions: Sequence[str]
) -> str:
    # The template is not given the scenario, whose description may name others.
    return _template("statement.html").render(
        community=subject.results.scenario.name,
        variant=subject.chosen,
        cautions=cautions,
        statement=statement,
    )


def subject_of(
    results: RunData | Mapping[str, RunData], findings: Sequence[Addition] = ()
) -> Subject:
    """Return what the report and the statements are about."""
    payments = {n: a for own in findings for n, a in own.yearly_payments.items()}
    if not isinstance(results, Mapping):
        return Subject(results, {}, results.scenario.variant or "", payments)
    if not results:
        raise InputError("There are no results to report", "Run a variant first.")
    chosen = views.leading_variant(results)
    variants = results if len(results) > 1 else {}
    return Subject(results[chosen], variants, chosen, payments)


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {"colours": COLOURS, "version": VERSION}
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template(name)
