"""Milliseconds from a click on Step until the browser has painted the new feeder.

Usage: python benchmarks/redraw.py   (needs the extra "test", and Chromium)
It fails if the median step of any case takes over 150 ms.
"""

import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Page, sync_playwright

STEPS = 48
LIMIT_MS = 150
CROWD = [
    "street",
    "--set",
    "household.flat.count=196",
    "--set",
    "plant.roof.pv.kwp=300",
]
AUCTION = ["--set", "sharing.rule=uniform_auction", "--set", "household.*.strategy=zip"]
# Each case's arguments, and the year to jump to: bills so far grow with the months.
CASES = {
    "lisbon EC2": (["lisbon", "--variant", "EC2"], 1),
    "lisbon EC2, year 25": (["lisbon", "--variant", "EC2"], 25),
    "street": (["street"], 1),
    "200 members": (CROWD, 1),
    "200 members, ZIP auction": ([*CROWD, *AUCTION], 1),
}
TIME_A_STEP = """async () => {
    const picture = document.querySelector(".cw-picture");
    const buttons = [...document.querySelectorAll("button")];
    const step = buttons.find(button => button.innerText == "Step");
    const start = performance.now();
    await new Promise(changed => {
        new MutationObserver((_, self) => { self.disconnect(); changed(); })
            .observe(picture, { childList: true });
        step.click();
    });
    await new Promise(painted => requestAnimationFrame(() => setTimeout(painted)));
    return performance.now() - start;
}"""


@contextmanager
def served(arguments: list[str]) -> Iterator[str]:
    command = [sys.executable, "-m", "commonwatt", "serve", *arguments]
    command += ["--port", "0", "--no-open"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1]
        finally:
            server.terminate()


def measure(tab: Page, url: str, year: int) -> list[float]:
    tab.goto(url)
    tab.wait_for_selector(".cw-picture svg")
    tab.get_by_label("Year", exact=True).fill(str(year))
    tab.get_by_role("button", name="Go", exact=True).click()
    tab.get_by_text(f"year {year} of").wait_for()
    tab.wait_for_timeout(1000)  # the page is still fitting itself to the window
    return [tab.evaluate(TIME_A_STEP) for _ in range(STEPS)]


def main() -> None:
    print("| Scenario | Median ms | Slowest ms |\n|---|---|---|")
    medians = {}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name, (arguments, year) in CASES.items():
            with (
                served(arguments) as url,
                browser.new_page(viewport={"width": 1440, "height": 900}) as tab,
            ):
                times = measure(tab, url, year)
            medians[name] = statistics.median(times)
            print(f"| {name} | {medians[name]:.0f} | {max(times):.0f} |")
    if slow := [name for name, ms in medians.items() if ms > LIMIT_MS]:
        raise SystemExit(f"A step took over {LIMIT_MS} ms in: {'; '.join(slow)}")


if __name__ == "__main__":
    main()
