"""`commonwatt serve`, driven in Chromium."""

import http.client
import re
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import Locator, expect
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import commonwatt

OPENING = 2 * 24 + 10  # the third day at 10:00, when the sun first gives 6 kWh


@pytest.fixture(scope="module")
def first_tab(url, visit):
    return reaches(visit(url), OPENING)


@pytest.fixture
def tab(first_tab):
    """One tab for all tests, since it takes seconds to load; each leaves it as new."""
    yield first_tab
    first_tab.evaluate("location.hash = ''")
    opening = re.compile(r"#time=2023-06-03T10:00%2B01:00$")
    expect(first_tab).to_have_url(opening)


def reaches(tab, interval):
    expect(tab.locator(".cw")).to_have_attribute("data-interval", str(interval))
    return tab


def press(tab, name):
    tab.get_by_role("button", name=name, exact=True).click()


def choose(tab, name, option):
    tab.get_by_role("combobox", name=re.compile(f"^{name}")).select_option(option)


def enter(tab, label, text):
    field = tab.get_by_label(label, exact=True).last
    field.fill(text)
    field.press("Enter")


def jump(tab, date, hour):
    tab.get_by_label("Date").fill(date)
    tab.get_by_label("Time", exact=True).fill(hour)
    press(tab, "Go")


def trade(tab, giver, taker):
    row = tab.locator(".cw-trades tr", has_text=f"{giver} → {taker}")
    return row.locator("td")


def test_it_opens_on_a_sunny_morning_with_its_trades_and_names_as_text(tab):
    expect(tab.locator(".cw-now strong")).to_contain_text("Sat 3 June 2023, 10:00")
    expect(tab.locator("h1")).to_have_text("A <b>lane</b> {{ 1 + 1 }}")
    # It has five sixths of the surplus, so it meets that part of a deficit of 2 kWh.
    expect(trade(tab, "<script>", "$x^$")).to_have_text(["1.67", "free"])
    expect(tab.locator(".cw-label", has_text="1.67 kWh · free")).to_be_visible()
    names = ["grid", "<script>", "$x^$", "=1+1", "roof", "school", "store"]
    expect(tab.locator("[data-party] .cw-name")).to_have_text(names)
    expect(tab.locator("[data-chart]")).to_have_count(6)


def test_step_play_pause_jump_and_reset_move_through_the_run(tab):
    press(tab, "Step")
    reaches(tab, OPENING + 1)
    jump(tab, "2023-06-01", "01:00")
    reaches(tab, 1)

    press(tab, "Play")
    expect(tab.locator(".cw")).not_to_have_attribute("data-interval", "1")
    press(tab, "Pause")
    expect(tab.get_by_role("button", name="Play")).to_be_enabled()
    paused = int(tab.locator(".cw").get_attribute("data-interval"))
    press(tab, "Step")
    reaches(tab, paused + 1)

    tab.get_by_label("Position in the run").fill("30")
    reaches(tab, 30)
    press(tab, "Reset")
    reaches(tab, OPENING)


def test_played_to_the_end_it_shows_the_numbers_of_run(tab, lane):
    results = commonwatt.run(commonwatt.load(lane))
    own = results.members.set_index("member").loc["$x^$"]

    tab.locator('[data-party="$x^$"] circle').click(force=True)
    expect(tab.locator(".cw-offer")).to_have_text(
        "It asked for 2.00 kWh, and got 2.00 kWh for free."
    )
    choose(tab, "Speed", "A day a second")
    press(tab, "Play")
    reaches(tab, 71)

    expect(tab.get_by_role("button", name="Play")).to_be_disabled()
    for name in ("bill", "baseline_bill", "alone_bill", "joining_gain", "saving"):
        expect(tab.locator(f"[data-row={name}] td")).to_have_text(f"{own[name]:.2f}")
    expect(tab.locator(".cw-statement .cw-sum").last).to_contain_text(
        f"{own['bill']:.2f}"
    )
    expect(tab.locator(".cw-owns")).to_contain_text("Share of roof")
    saving = f"{results.community['saving']:.2f} EUR"
    for tile in ("Saved on bills", "The period's saving"):
        expect(tab.locator(".cw-tiles p", has_text=tile)).to_contain_text(saving)


def test_a_new_rule_clears_the_same_moment_and_can_be_downloaded(tab, tmp_path):
    choose(tab, "Rule", "uniform_auction")
    # Both bids are met, at a price halfway from the ask of 0.05 to the lower, 0.20.
    expect(tab.locator("[data-chart=auction]")).to_contain_text("3.00 kWh at 0.125")
    tab.get_by_label("To the grid").fill("0.1")
    tab.get_by_label("To the grid").press("Enter")
    expect(trade(tab, "<script>", "$x^$")).to_have_text(["1.67", "0.150"])
    reaches(tab, OPENING)

    with tab.expect_download() as download:
        press(tab, "Download scenario")
    download.value.save_as(tmp_path / "saved.toml")
    trades = commonwatt.run(commonwatt.load(tmp_path / "saved.toml")).trades(
        "2023-06-03T10:00"
    )
    shared = trades[trades["channel"] == "sharing"]
    assert shared["price_per_kwh"].tolist() == pytest.approx([0.15] * 4)

    press(tab, "Undo changes")
    expect(trade(tab, "<script>", "$x^$")).to_have_text(["1.67", "free"])


def test_a_dispatch_is_chosen_and_a_member_s_credits_are_listed(tab):
    choose(tab, "Member", "=1+1")
    # It has drawn 1 kWh in each hour, the opening one included.
    expect(tab.locator(".cw-credits td").first).to_have_text(f"{OPENING + 1}.0")

    choose(tab, "Batteries' dispatch", "percentiles")

    expect(tab.get_by_text("Discharge at high prices")).to_be_visible()


def test_the_variant_plug_ins_sizes_and_mix_all_reach_the_model(tab):
    choose(tab, "Variant", "apart")
    expect(trade(tab, "<script>", "grid")).to_have_text(["5.00", "0.050"])
    tab.get_by_label("PV size", exact=True).fill("200")
    expect(trade(tab, "<script>", "grid")).to_have_text(["11.0", "0.050"])
    choose(tab, "Rule", "keep_it")
    expect(trade(tab, "<script>", "school")).to_have_count(2)

    tab.get_by_text("Strategy mix").click()
    tab.get_by_label("altruist").fill("100")
    tab.get_by_label("truthful").fill("0")
    expect(tab.locator(".cw-mix summary")).to_contain_text("3 altruist")

    press(tab, "Undo changes")
    expect(trade(tab, "<script>", "grid")).to_have_text(["5.00", "0.050"])
    expect(tab.get_by_role("combobox", name="Variant")).to_have_value("apart")


def test_a_bad_setting_or_plug_in_shows_a_message_and_the_page_goes_on(tab):
    size = tab.get_by_label("Community battery, kWh")
    size.fill("-5")
    size.press("Enter")
    expect(tab.get_by_role("alert")).to_contain_text("must be at least 0, but is -5")
    expect(size).to_have_value("")

    jump(tab, "2031-01-01", "10:00")
    expect(tab.get_by_role("alert")).to_contain_text("is outside the run")
    jump(tab, "", "10:00")
    expect(tab.get_by_role("alert")).to_contain_text("Choose a day")
    choose(tab, "Rule", "broken")
    expect(tab.get_by_role("alert")).to_contain_text("raised KeyError('oops')")
    expect(tab.locator("body")).not_to_contain_text("Traceback")

    choose(tab, "Rule", "mid_market")
    expect(trade(tab, "<script>", "=1+1").first).to_have_text("0.83")
    expect(tab.get_by_role("alert")).to_have_count(0)


def fork_and_step(tab, click):
    """The main path: step, pick a member, fork, and see the difference."""
    click(tab.get_by_role("button", name="Step"))
    reaches(tab, OPENING + 1)
    click(tab.locator('[data-party="$x^$"] circle'), force=True)
    expect(tab.locator(".cw-offer")).to_contain_text("got 2.00 kWh")
    click(tab.get_by_role("button", name="Fork", exact=True))
    choose(tab, "Fork's rule", "none")
    expect(tab).to_have_url(re.compile("fork=.*none"))
    click(tab.get_by_role("button", name="Step"))
    reaches(tab, OPENING + 2)
    # Without sharing, it buys that hour's 2 kWh at 0.20 and 10% VAT.
    row = tab.locator(".cw-differences tr", has_text="$x^$")
    expect(row.locator("td").nth(2)).to_have_text("+0.44")
    expect(tab.locator("[data-run] .cw-picture > svg")).to_have_count(2)


def test_a_phone_opens_a_bookmark_and_forks_its_own_model_by_touch(tab, visit):
    choose(tab, "Rule", "equal_shares")
    expect(tab).to_have_url(re.compile("equal_shares"))

    phone = reaches(visit(tab.url, width=360), OPENING)
    expect(phone.locator(".cw-groups")).to_contain_text("in equal amounts")
    fork_and_step(phone, Locator.tap)

    expect(phone.locator(".cw-picture svg").first).to_have_attribute(
        "viewBox", re.compile("^0 0 3")
    )
    assert phone.evaluate("document.documentElement.scrollWidth") <= 360
    phone.close()
    press(tab, "Step")
    reaches(tab, OPENING + 1)
    expect(tab.locator(".cw-fork")).to_have_count(0)


def test_back_and_forward_bring_back_the_settings_and_the_date(tab):
    choose(tab, "Rule", "none")
    expect(tab).to_have_url(re.compile("none"))
    jump(tab, "2023-06-01", "11:00")
    expect(tab).to_have_url(re.compile("06-01T11"))

    tab.go_back()
    reaches(tab, OPENING)
    tab.go_back()
    expect(trade(tab, "<script>", "$x^$")).to_have_text(["1.67", "free"])
    tab.go_forward()
    expect(tab.get_by_role("combobox", name="Rule")).to_have_value("none")


def test_the_timeline_leads_to_a_joiner_and_the_pv_bought_that_year(tab):
    choose(tab, "Variant", "changing")
    expect(tab.locator(".cw-tiles")).to_contain_text("2 of 3")
    expect(tab.locator(".cw-picture .cw-pv")).to_have_count(0)

    press(tab, "Year 2: =1+1 joined")

    reaches(tab, 8760)
    expect(tab.locator('[data-party="=1+1"] .cw-joins')).to_be_visible()
    expect(tab.locator(".cw-picture .cw-pv")).to_have_count(1)


def test_the_timeline_leads_to_an_overload_and_a_price_reaches_a_building(tab):
    choose(tab, "Variant", "weak")
    expect(tab.locator('[data-party="=1+1"] .cw-vehicle')).to_be_visible()
    expect(tab.locator(".cw-over")).to_have_count(0)

    tab.locator("[data-lane=overload] button").last.click()

    expect(tab.locator(".cw-over")).to_contain_text("Transformer")
    expect(tab.locator("[data-chart=loading]")).to_contain_text("Limit 100%")
    enter(tab, "From the grid, before tax", "0.3")
    expect(trade(tab, "grid", "school").last).to_have_text("0.300")


def test_an_agent_from_a_file_and_an_installed_asset_have_controls_and_colours(tab):
    choose(tab, "Variant", "own")
    choose(tab, "Colour by", "cut")
    enter(tab, "frugal: cut", "0.25")
    tip = tab.locator('[data-party="=1+1"] > title')
    expect(tip).to_have_text("=1+1 (home), \N{MINUS SIGN}0.75 kWh, cut: 0.25")

    enter(tab, "mill: kw", "2")

    made = f"{2 * (OPENING + 1)} kWh made so far"
    expect(tab.locator(".cw-tiles p", has_text="Mill")).to_contain_text(made)


def test_learners_and_the_day_ahead_price_are_charted(tab):
    choose(tab, "Variant", "learning")

    expect(tab.locator("[data-chart=strategies]")).to_contain_text("truthful 2")
    expect(tab.locator("[data-chart=margins]")).to_contain_text("Mean of zip")
    expect(tab.locator("[data-chart=prices]")).to_contain_text("Day ahead")


def test_the_scheme_the_shares_and_the_account_are_changed(tab):
    choose(tab, "Scheme", "spain")
    tab.get_by_text("Fixed shares, %").click()
    for name, share in {"<script>": "0", "$x^$": "60", "=1+1": "20"}.items():
        tab.locator(".cw-shares").get_by_label(name).fill(share)
    press(tab, "Use these shares")
    expect(tab.locator(".cw-groups")).to_contain_text("$x^$ 75% and =1+1 25%")

    tab.get_by_text("The account's terms").click()
    enter(tab, "Entry fee", "20")
    tab.get_by_role("button", name="The community's account").click()

    fees = tab.locator(".cw-account tr", has_text="Entry fees")
    expect(fees.locator("td")).to_have_text("60.00")


def ask(url, path, method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        response.read()
        return response


@pytest.fixture(scope="module")
def cookie(url):
    """The cookie that the printed address sets, as a browser would send it back."""
    cookies = ask(url, f"/?{urlsplit(url).query}").headers.get_all("set-cookie")
    (own,) = [text for text in cookies if text.startswith("commonwatt")]
    assert "HttpOnly" in own
    assert "SameSite=Strict" in own
    return own.partition(";")[0]


@pytest.mark.parametrize(
    ("method", "path"),
    [
        ("GET", "/"),
        ("GET", "/readyz"),
        ("GET", "/static/main-vuetify.js"),
        ("GET", "/_solara/cdn/requirejs@2.3.6/require.js"),
        ("GET", "/jupyter/api/kernels/1"),
        ("GET", "/jupyter/nbextensions/jupyter-vue/nodeps.js"),
        ("POST", "/_solara/api/close/1?session_id=1"),
    ],
)
def test_every_route_needs_the_token(url, cookie, method, path):
    wrong = path + ("&" if "?" in path else "?") + "token=%C3%A9"

    assert ask(url, path, method).status == ask(url, wrong, method).status == 403
    assert ask(url, path, method, Cookie=cookie[:-1]).status == 403
    assert "set-cookie" not in ask(url, wrong, method).headers
    assert ask(url, path, method, Cookie=cookie).status == 200


def test_the_socket_needs_the_token_and_the_server_s_own_page(url, cookie):
    own = urlsplit(url)

    def opens(**headers):
        address = f"ws://{own.netloc}/jupyter/api/kernels/1/channels?session_id=1"
        try:
            with connect(address, additional_headers=headers, proxy=None):
                return True
        except InvalidStatus:
            return False

    assert not opens()
    assert not opens(Origin=f"http://{own.netloc}")
    assert not opens(Cookie=cookie, Origin="http://elsewhere.example")
    assert opens(Cookie=cookie, Origin=f"http://{own.netloc}")


def test_the_server_answers_only_to_its_own_address(url, cookie):
    def status(**headers):
        return ask(url, "/readyz", Cookie=cookie, **headers).status

    assert status() == status(Origin=f"http://{urlsplit(url).netloc}") == 200
    assert status(Origin="http://elsewhere.example") == 403
    assert status(Host="elsewhere.example") == 403


@pytest.mark.parametrize(
    "name",
    [
        "other-package@1.0.0/page.html",
        "requirejs@2.3.6/fetched.html",
        "requirejs@2.3.6",
        "requirejs@2.3.6/",
        "requirejs@2.3.6/../../errors",
    ],
)
def test_only_shipped_assets_are_served_and_nothing_is_fetched_or_deleted(
    url, cookie, folder, asked, name
):
    assert ask(url, f"/_solara/cdn/{name}", Cookie=cookie).status == 404
    assert asked == []
    assert (folder / "cache/requirejs@2.3.6/fetched.html").exists()


def test_the_browser_is_opened_through_a_private_file_that_leads_to_the_page(
    first_tab, chromium, folder, url
):
    opened = (folder / "opened").read_text().strip()

    assert "token" not in opened
    assert Path(urlsplit(opened).path).parent.stat().st_mode & 0o777 == 0o700
    with chromium.new_context() as without_cookies:
        tab = without_cookies.new_page()
        # The page's scripts take seconds to load, and other tests run them.
        tab.route(re.compile(r"\.(js|css)\b"), lambda route: route.abort())
        with tab.expect_response(re.compile("token="), timeout=120_000) as answer:
            tab.goto(opened, wait_until="commit")
        assert (answer.value.url, answer.value.status) == (url, 200)
