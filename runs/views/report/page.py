"""The pages themselves: the report's sections in order, and a member's statement."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import jinja2

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario
from commonwatt.config.version import VERSION
from commonwatt.runs.results.addition import Addition
from commonwatt.runs.results.ranking import leading_variant
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.language import current_language, tr, written_in
from commonwatt.runs.views.report import (
    account,
    answer,
    assets,
    assumptions,
    change,
    devices,
    energy,
    feeder,
    market,
    members,
    money,
    notes,
    own,
    variants,
)
from commonwatt.runs.views.report.blocks import Block, Section, Subject
from commonwatt.runs.views.report.privacy import without_supply_points
from commonwatt.runs.views.report.statements import MemberStatement

# These follow the answer. A section without blocks does not apply, and is left out.
SECTIONS: list[Callable[[Subject], Section]] = [
    variants.side_by_side,
    own.charts,
    members.savings,
    account.account,
    money.cash_flows,
    money.fairness,
    feeder.feeder,
    energy.flows,
    energy.days,
    energy.months,
    energy.hours,
    assets.assets,
    devices.devices,
    market.market,
    market.groups,
    own.batteries,
    change.change,
    members.all_members,
    assumptions.assumptions,
]
_ABOUT_ALL_VARIANTS = ("variants", "charts", "feeder", "notes")


def report_html(
    results: RunData | Mapping[str, RunData], findings: Sequence[Addition] = ()
) -> str:
    """Return the report as one page, for a run or for its variants by name."""
    subject = subject_of(results, findings)
    scenario = subject.results.scenario
    with written_in(scenario.language):
        variant = None if subject.variants else subject.chosen
        cautions = notes.synthetic_caution(subject)
        html = page_html(scenario, variant, cautions, _sections(subject, findings))
        return without_supply_points(html, subject.scenarios)


def _sections(subject: Subject, findings: Sequence[Addition]) -> list[Section]:
    """Return the sections in order. A planner's replaces one that has the same id."""
    found = [section for finding in findings for section in finding.sections()]
    usual = (write(subject) for write in SECTIONS)
    technical = [note for finding in findings for note in finding.technical_notes]
    sections = [
        answer.answer(subject),
        *found,
        *(section for section in usual if section.id not in {own.id for own in found}),
        notes.notes(subject, technical),
    ]
    return [
        section._replace(variant=subject.chosen)
        if subject.variants and section.id not in _ABOUT_ALL_VARIANTS
        else section
        for section in sections
    ]


def page_html(
    scenario: Scenario,
    variant: str | None,
    cautions: Sequence[str],
    sections: Sequence[Section],
) -> str:
    return _render(
        "page.html",
        [block for section in sections for block in section.blocks],
        title=scenario.name,
        kicker=_kicker(tr("Energy community report"), variant),
        description=scenario.description,
        cautions=cautions,
        sections=[section for section in sections if section.blocks],
        contents=tr("Contents"),
        variant_label=tr("Variant"),
    )


def statement_html(
    subject: Subject, statement: MemberStatement, cautions: Sequence[str]
) -> str:
    # The template is not given the scenario, whose description may name others.
    community = subject.results.scenario.name
    estimate = tr(
        "This is an estimate for the energy community {name}. It is not a bill, and "
        "not a promise.",
        name=community,
    )
    return _render(
        "statement.html",
        statement.blocks,
        title=f"{statement.member} · {community}",
        kicker=_kicker(tr("Member's statement") + f" · {community}", subject.chosen),
        caution=" ".join([estimate, *cautions]),
        statement=statement,
    )


def _kicker(text: str, variant: str | None) -> str:
    return f"{text} · {tr('Variant')} {variant}" if variant else text


def _render(template: str, blocks: Sequence[Block], **values: object) -> str:
    footer = tr(
        "Simulated with Commonwatt {version}. The figures follow from the assumptions, "
        "and are no promise of savings.",
        version=VERSION,
    )
    return _template(template).render(
        language=current_language(),
        glossary=notes.glossary(blocks),
        glossary_title=tr("Words used"),
        footer=footer,
        **values,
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
    chosen = leading_variant(results)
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
    environment.globals |= {"colours": COLOURS}
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template(name)
