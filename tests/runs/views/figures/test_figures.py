import io
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest

import commonwatt
from commonwatt.runs.views import figures
from commonwatt.runs.views.figures.palette import COLOURS

pytestmark = pytest.mark.filterwarnings("error")
CASES = Path(__file__).parents[3] / "cases"
NAMES = ["<script>", "$x^$", "=1+1", "山田家", "عائلة", 'a" id="b']


@pytest.fixture(scope="module")
def years():
    return commonwatt.run(commonwatt.load(CASES / "appraisal.toml"))


@pytest.fixture(scope="module")
def hours():
    return commonwatt.run(commonwatt.load(CASES / "community-battery.toml"))


def saved(figure, kind="svg"):
    file = io.BytesIO()
    figure.savefig(file, format=kind)
    return file.getvalue()


def texts(figure):
    return [e.text for e in ElementTree.fromstring(saved(figure)).findall(".//{*}text")]


@pytest.mark.parametrize("name", [n for n in figures.__all__ if n != "scenario_chart"])
def test_a_figure_has_units_and_saves_without_changing_any_setting(years, name):
    settings = dict(matplotlib.rcParams.copy())
    if name == "prices":
        market = {"sharing.rule": "mid_market", "household.a.pv.kwh": 1}
        years = commonwatt.run(years.scenario.with_changes(market))
    if name == "membership":
        leaving = {"household.a.membership.leaves": 2}
        years = commonwatt.run(years.scenario.with_changes(leaving))
    if name.startswith("feeder"):
        wired = {"feeder.transformer.kva": 50}
        years = commonwatt.run(years.scenario.with_changes(wired))

    figure = getattr(figures, name)({"x": years} if name == "variants" else years)

    assert saved(figure, "pdf").startswith(b"%PDF")
    units = r"kWh|\(kW\)|\(EUR\)|\(% |^Households$"
    assert any(re.search(units, text) for text in texts(figure))
    assert figure.canvas.manager is None  # pyplot does not hold it
    assert dict(matplotlib.rcParams.copy()) == settings


def test_savings_are_bars_in_the_palettes_colour(years):
    figure = figures.savings(years)

    # 0.25 and 0.01 kWh in each of 8,760 hours, at 0.20.
    widths = [bar.get_width() for bar in figure.axes[0].patches]
    assert widths == pytest.approx([438, 17.52])
    assert COLOURS["gain"].lower().encode() in saved(figure)


def test_the_sankey_labels_each_node_with_its_energy(hours):
    labels = " | ".join(texts(figures.energy_flows(hours)))

    for label in ("Generated | 7.5 kWh", "Batteries 4 kWh", "Consumed | 5.2 kWh"):
        assert label in labels


@pytest.mark.parametrize("draw", [figures.savings, figures.fairness])
def test_names_stay_text_and_raise_no_warning(scenario, draw, caplog):
    entry = "[[household]]\nname = '{}'\nload = {{ kwh = 1 }}\npv = {{ kwh = 1 }}\n"
    figure = draw(commonwatt.run(scenario("".join(map(entry.format, NAMES)))))

    assert set(NAMES) <= set(texts(figure))
    assert saved(figure, "pdf").startswith(b"%PDF")
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_many_homes_are_ranked_and_not_named(scenario):
    text = '[[household]]\nname = "h"\ncount = 30\nload.kwh = 1\npv.kwh = 1'

    labels = texts(figures.savings(commonwatt.run(scenario(text))))

    assert "Members, from the highest to the lowest (%)" in labels
    assert "h-1" not in labels


def test_threads_draw_the_same_bytes(years):
    with ThreadPoolExecutor(3) as pool:
        drawn = set(pool.map(lambda _: saved(figures.heat_map(years)), range(3)))

    assert len(drawn) == 1


def test_a_notebook_can_show_a_figure_without_pyplot(hours):
    shown = ElementTree.fromstring(figures.energy_flows(hours)._repr_svg_())

    assert shown.tag == "{http://www.w3.org/2000/svg}svg"


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("typical_days", "shorter than a day"),
        ("monthly_balance", "within one month"),
        ("heat_map", "shorter than 14 days"),
        ("cash_flow", "Give time.years"),
        ("variants", "no variants"),
    ],
)
def test_a_figure_that_does_not_apply_says_why(hours, name, says):
    with pytest.raises(commonwatt.InputError, match=says):
        getattr(figures, name)(hours)
