import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from commonwatt.cli import main
from commonwatt.config.shipped import studies

ROOT = Path(__file__).parents[3]
PUBLISHED = (ROOT / "docs/scenario.schema.json").read_text("utf-8")
VALIDATOR = Draft7Validator(json.loads(PUBLISHED))
FILES = [*studies().values(), *sorted((ROOT / "tests/cases").glob("*.toml"))]


def test_the_published_schema_is_current_and_well_formed(capsys):
    assert main(["schema"]) == 0

    is_current = capsys.readouterr().out == PUBLISHED
    assert is_current, "Run: commonwatt schema > docs/scenario.schema.json"
    Draft7Validator.check_schema(VALIDATOR.schema)


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_studies_and_cases_are_valid_with_dates_as_dates_or_as_text(file):
    tables = tomllib.loads(file.read_text("utf-8"))

    VALIDATOR.validate(tables)
    VALIDATOR.validate(json.loads(json.dumps(tables, default=str)))


def test_the_manuals_example_is_valid():
    page = (ROOT / "docs/scenario.md").read_text("utf-8")

    for block in re.findall(r"```toml\n(.*?)```", page, re.DOTALL):
        VALIDATOR.validate(tomllib.loads(block))


@pytest.mark.parametrize(
    "text",
    [
        'household_defaults.strategy = "zip"',
        'household_defaults.strategy = { name = "markup", markup = 0.2 }',
        "household_defaults.pv.kwp = { uniform = [1, 5] }",
        "household_defaults.pv = { choice = [{}, { kwp = { normal = [3, 1] } }] }",
        "household_defaults.tariff.buy.day = { uniform = [0.1, 0.2] }",
        'tariff.periods = [{ name = "a", days = "sat", months = 1, hours = ["1-2"] }]',
        'tariff.holidays = [2023-04-07, "12-25"]',
        "time.start = 2023-01-01",
        'variants.a.household."*".battery = {}',
        'variants.a.household = [{ name = "b" }]',
        "cross.price.low.tariff = { vat = {}, charges.power = {} }",
        'sharing.rule = "my_own"',
    ],
)
def test_short_forms_layers_and_distributions_are_accepted(text):
    VALIDATOR.validate(tomllib.loads(text))


@pytest.mark.parametrize(
    "text",
    [
        "sed = 1",
        'seed = "1"',
        "time.start = 2023",
        "household = [{ pv = { kwpp = 3 } }]",
        "household = [{ pv = { tilt = 91 } }]",
        "household = [{ pv = { choice = [{ kwpp = 3 }] } }]",
        "household_defaults.pv.kwp = { unifrom = [1, 5] }",
        'household_defaults.strategy = { nme = "zip" }',
        "variants.a.household.b.lod.kwh = 1",
        "cross.price.low.tarif.buy = 1",
        'tariff.buy = { fil = "prices.csv" }',
        "finance.discount_rate = { uniform = [0, 0.1] }",
    ],
)
def test_unknown_keys_and_wrong_kinds_are_rejected(text):
    assert not VALIDATOR.is_valid(tomllib.loads(text))
