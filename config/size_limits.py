"""The sizes of generation at which a scenario's law changes its terms."""

from commonwatt.config.overrides import open_cases
from commonwatt.config.schema.scenario import Scenario, document_of, participants_of
from commonwatt.config.tariff_layers import cases_of


def legal_sizes_kw(scenario: Scenario) -> list[float]:
    """Return, in rising order, each power above which another rate or rule applies."""
    presets = {m.tariffs["community"].preset for m in participants_of(scenario).members}
    conditions = [case.when for preset in presets for case in cases_of(preset)]
    conditions += [when for when, _ in open_cases(document_of(scenario).stated())]
    sizes: set[float | None] = {kw for when in conditions for kw in when.sizes_kw}
    for incentive in scenario.account.incentives.values() if scenario.account else ():
        sizes |= {incentive.up_to_kw, *(band.above_kw for band in incentive.bands)}
    return sorted(kw for kw in sizes if kw)
