"""Notes on the uncertain figures and assumptions in a scenario's scheme and presets."""

from collections.abc import Iterator

from commonwatt.config.overrides import open_cases, scheme_keys
from commonwatt.config.schema.scenario import (
    Scenario,
    document_of,
    facts_of,
    participants_of,
)
from commonwatt.config.schema.time import minutes_of
from commonwatt.config.shipped import presets
from commonwatt.config.tariff_layers import tariff_preset

# The law leaves these keys open, so stating them does not override it.
_CHOICES = {"coefficients", "charges", "incentives"}


def caveats(scenario: Scenario) -> Iterator[str]:
    if scenario.scheme:
        yield from _of_scheme(scenario, scenario.scheme)
    members = participants_of(scenario).members
    yield from participants_of(scenario).notes
    tariffs = {id(m.tariffs["community"]): m for m in members}.values()
    for member in tariffs:
        tariff = member.tariffs["community"]
        preset = tariff_preset(tariff.preset) if tariff.preset else None
        if preset and preset.unverified:
            yield _unverified(f'the preset "{tariff.preset}"', preset.unverified)
        if (
            preset
            and preset.contracted_kw
            and tariff.contracted_kw is preset.contracted_kw
        ):
            yield f"Where contracted_kw is left out, it is {preset.contracted_kw:g}."
    settlement, account = scenario.sharing.settlement, scenario.account
    if settlement and minutes_of(settlement) < scenario.time.step_minutes:
        yield f"Steps longer than the {settlement} of settlement overstate sharing."
    fund = account and account.social_fund
    if fund and fund.tag and not any(fund.tag in member.tags for member in members):
        yield f'No member has the tag "{fund.tag}", so the social fund goes to others.'


def has_unverified_figures(scenario: Scenario) -> bool:
    return any(note.startswith("Unverified in") for note in caveats(scenario))


def _of_scheme(scenario: Scenario, name: str) -> Iterator[str]:
    if unverified := presets("schemes")[name].get("unverified"):
        yield _unverified(f'the scheme "{name}"', unverified)
    stated, scheme = document_of(scenario).stated(), presets("schemes")[name]
    by_region = any(condition.region for condition, _ in open_cases(stated))
    if by_region and not facts_of(scenario).regions:
        yield (
            f'The scheme "{name}" pays more in some regions, and the site is in none '
            "that it knows. Give site.region, or site.latitude and site.longitude."
        )
    overridden = [
        f"{table}.{key}"
        for table, keys in scheme_keys(name).items()
        for key in sorted(keys - _CHOICES)
        if (stated.get(table) or {}).get(key)
        not in (None, scheme.get(table, {}).get(key))
    ]
    if overridden:
        yield f'The scenario overrides {", ".join(overridden)} of the scheme "{name}".'


def _unverified(what: str, figures: list[str]) -> str:
    return f"Unverified in {what}: {'; '.join(figures)}."
