"""A scenario as a file of its own, to keep beside the original."""

import re

from commonwatt.config.schema.scenario import Scenario, document_of
from commonwatt.runs.scenario_file import scenario_file_text


def file_name(scenario: Scenario) -> str:
    words = re.findall(r"\w+", f"{scenario.name} {scenario.variant or ''}".lower())
    return "-".join([*words[:6], "changed"])[-80:] + ".toml"


def scenario_text(scenario: Scenario) -> str:
    """Return the file's text, with the variant, defaults and changes applied."""
    notes = [
        "Saved from Commonwatt's browser view.",
        "Keep it in the folder of the original scenario, as any paths lead from there.",
        "Costs given as fixed sums do not follow sizes: check them.",
    ]
    return scenario_file_text(scenario, notes, document_of(scenario).folder)
