"""A scenario as a file of its own, which gives the same numbers from any folder."""

import re

from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.scenario_file import scenario_file_text


def file_name(scenario: Scenario) -> str:
    words = re.findall(r"\w+", f"{scenario.name} {scenario.variant or ''}".lower())
    return "-".join([*words[:6], "changed"])[-80:] + ".toml"


def scenario_text(scenario: Scenario) -> str:
    """With its variant, defaults and changes applied, and its paths in full."""
    notes = [
        "Saved from Commonwatt's browser view.",
        "Costs given as fixed sums do not follow sizes: check them.",
    ]
    return scenario_file_text(scenario, notes)
