"""The command that asks the feeder a question."""

import argparse
from typing import Any

from commonwatt.options import (
    add_folder_options,
    add_scenario_options,
    chosen_folder,
    chosen_scenario,
    say_saved,
)


def add_commands(commands: Any) -> None:
    hosting = commands.add_parser(
        "hosting", help="find how much PV the feeder takes, with and without storage"
    )
    hosting.set_defaults(command=_hosting)
    add_scenario_options(hosting)
    add_folder_options(hosting, "hosting")


def _hosting(options: argparse.Namespace) -> None:
    from commonwatt.runs import terminal
    from commonwatt.runs.results.folder import check_replaceable

    scenario = chosen_scenario(options)
    folder = chosen_folder(options)
    check_replaceable(folder)

    with terminal.progress_bar(scenario.name) as progress:
        from commonwatt.runs.hosting import hosting_capacity
        from commonwatt.runs.results.files import save_results
        from commonwatt.runs.simulate import run

        found = hosting_capacity(scenario, progress=lambda done: progress(done / 2))
        results = run(scenario, progress=lambda done: progress((1 + done) / 2))
        save_results(results, folder, report=not options.no_report, findings=[found])
    print(*found.sentences(), sep="\n")
    say_saved(folder, options)
