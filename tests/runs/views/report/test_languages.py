"""The pages in Spanish, Portuguese and Italian."""

import re
from html import unescape

import pytest
from babel import numbers
from babel.messages.pofile import read_po

import commonwatt
from commonwatt.runs.views.language import current_locale, written_in
from commonwatt.runs.views.locales.update import FOLDER, source_messages
from commonwatt.runs.views.report import wording

LANGUAGES = ["es", "pt", "it"]
ENGLISH = r"\b(the|and|of|with|from|each|years?|saving|bill|hours?|energy|June)\b"


@pytest.fixture(scope="module")
def messages():
    return {message.id for message in source_messages() if message.id}


def forms(text):
    return [text] if isinstance(text, str) else [*text]


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_message_is_translated_with_the_same_values(messages, language):
    with (FOLDER / f"{language}.po").open("rb") as file:
        catalogue = [message for message in read_po(file) if message.id]

    assert {message.id for message in catalogue} == messages
    for message in catalogue:
        for english, own in zip(forms(message.id), forms(message.string), strict=True):
            assert own, english
            assert not message.fuzzy, english
            assert {*re.findall(r"{\w+}", own)} == {*re.findall(r"{\w+}", english)}


@pytest.mark.parametrize("language", LANGUAGES)
def test_numbers_and_money_are_written_as_babel_writes_them(language):
    with written_in(language):
        figure, money = wording.fixed(1234567.5, 2), wording.amount(12.5, "EUR")
        locale = current_locale()

    assert figure == numbers.format_decimal(1234567.5, "#,##0.00", locale)
    assert money == numbers.format_currency(12.5, "EUR", locale=locale)


@pytest.mark.parametrize(
    ("language", "scheme", "line"),
    [
        ("es", "spain", "Peajes y cargos"),
        ("pt", "portugal", "Contribuição audiovisual"),
        ("it", "italy", "energia condivisa"),
    ],
)
def test_no_english_is_left_on_a_page_or_in_a_chart(
    scenario, tmp_path, language, scheme, line
):
    home = {"name": "a", "count": 2, "load": {"kwh": 9}, "vehicle": {"daily_kwh": 5}}
    changes = {
        "language": language,
        "scheme": scheme,
        "time.steps": 30,
        "household": [home],
        "plant": [{"name": "p", "owners": "community", "pv": {"kwh": 4, "cost": 900}}],
        "account.loan": {"share": 0.5, "rate": 0.04, "years": 5},
        "feeder.transformer.kva": 10,
    }

    commonwatt.share(scenario("", changes)).save(tmp_path / "out")

    pages = [file.read_text("utf-8") for file in tmp_path.rglob("*.html")]
    text = unescape(
        re.sub(r"<[^>]*>", " ", "".join(p.split("<body>")[1] for p in pages))
    )
    assert all(f'<html lang="{language}">' in page for page in pages)
    assert line in text
    assert "900\N{NO-BREAK SPACE}€" in text
    assert re.findall(ENGLISH, text, re.IGNORECASE) == []
