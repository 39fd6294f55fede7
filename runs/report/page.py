"""The page itself: its sections in order, put into one template."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache

import jinja2

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario
from commonwatt.config.version import VERSION
from commonwatt.runs.figures.palette import COLOURS
from commonwatt.runs.planner.answer import Answer
from commonwatt.runs.report import (
    answer,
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
from commonwatt.runs.report.blocks import Section, Subject
from commonwatt.runs.report.statements import statements
from commonwatt.runs.results import views
from commonwatt.runs.results.results import Results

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
    devices.devices,
    feeder.feeder,
    market.market,
    market.groups,
    own.account,
    own.batteries,
    change.change,
    money.cash_flows,
    money.fairness,
    statements,
    assumptions.assumptions,
]


def report_html(
    results: Results | Mapping[str, Results], findings: Sequence[Answer] = ()
) -> str:
    """One page that needs no other file, for a run or for its variants by name."""
    payments = {n: a for own in findings for n, a in own.yearly_payments.items()}
    subject = replace(_subject(results), yearly_payments=payments)
    sections = [section for finding in findings for section in finding.sections()]
    sections += [write(subject) for write in SECTIONS]
    variant = None if subject.variants else subject.chosen
    cautions = assumptions.cautions(subject)
    return page_html(subject.results.scenario, variant, cautions, sections)


def page_html(
    scenario: Scenario,
    variant: str | None,
    cautions: Sequence[str],
    sections: Sequence[Section],
) -> str:
    return _template().render(
        scenario=scenario,
        variant=variant,
        cautions=cautions,
        sections=[section for section in sections if section.blocks],
        colours=COLOURS,
        version=VERSION,
    )


def _subject(results: Results | Mapping[str, Results]) -> Subject:
    if not isinstance(results, Mapping):
        return Subject(results, {}, results.scenario.variant or "")
    if not results:
        raise InputError("There are no results to report", "Run a variant first.")
    chosen = views.leading_variant(results)
    return Subject(results[chosen], results if len(results) > 1 else {}, chosen)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template("page.html")
