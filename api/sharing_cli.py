"""The commands that divide what a community has: `share` and `coefficients`."""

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
    share = commands.add_parser("share", help="divide the saving among the members")
    share.set_defaults(command=_share)
    add_scenario_options(share)
    share.add_argument(
        "--method",
        default="shapley",
        metavar="NAME",
        help="the division to pay by: shapley (the default), nucleolus, as_settled, "
        "equal, consumption or surplus_deficit",
    )
    share.add_argument(
        "--samples",
        type=int,
        metavar="N",
        help="estimate Shapley from N orders of joining; default: exact up to 12",
    )
    share.add_argument(
        "--json", action="store_true", help="print one object; save only with --out"
    )
    add_folder_options(share, "shares")


def _share(options: argparse.Namespace) -> None:
    import json

    from commonwatt.runs.results.folder import check_replaceable
    from commonwatt.runs.terminal import progress_bar

    scenario = chosen_scenario(options)
    folder = options.out if options.json else chosen_folder(options)
    if folder:
        check_replaceable(folder)

    with progress_bar(scenario.name) as progress:
        from commonwatt.runs.planner.shares.division import share

        division = share(
            scenario, options.method, samples=options.samples, progress=progress
        )
        if folder:
            division.save(folder, report=not options.no_report)
    if options.json:
        print(json.dumps(division.summary, indent=2))
        return
    from commonwatt.runs.planner.shares.report import in_brief
    from commonwatt.runs.planner.terminal import show

    show(scenario, in_brief(division))
    say_saved(folder, options)
