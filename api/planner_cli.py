"""The planner's commands. Each prints an answer, and saves it with its run."""

import argparse
from typing import Any

import commonwatt
from commonwatt.config.errors import InputError
from commonwatt.options import (
    add_folder_options,
    add_scenario_options,
    chosen_folder,
    chosen_scenario,
    say_saved,
)

_SIZING_FLAGS = ("goal", "budget", "nobody_worse_off")
_NUMBER: dict[str, Any] = {"type": int, "metavar": "N"}


def add_commands(commands: Any) -> None:
    def command(name: str, function: str, suffix: str, does: str, *keys: str) -> Any:
        """Add a command that calls the public `function` with the options `keys`.

        Return the method that adds further arguments to it.
        """
        parser = commands.add_parser(name, help=does, description=does)
        parser.set_defaults(command=_answer, function=function, keys=keys)
        add_scenario_options(parser)
        add_folder_options(parser, suffix)
        parser.add_argument(
            "--json",
            action="store_true",
            help="print the answer as JSON, and save a folder only with --out",
        )
        return parser.add_argument

    add = command(
        "size", "size", "sizes", "choose the sizes of PV and batteries", "runs"
    )
    add(
        "--goal",
        metavar="NAME",
        help="what to maximise: npv (the default), self_sufficiency or co2",
    )
    add("--budget", type=float, metavar="AMOUNT", help="the most that members invest")
    add(
        "--nobody-worse-off",
        action="store_const",
        const=True,
        help="give every member at least its NPV outside the community",
    )
    add("--runs", **_NUMBER, help="the most designs to try; default: 150 to 2,000")

    does = "divide the saving among the members"
    add = command("share", "share", "shares", does, "method", "samples")
    add(
        "--method",
        default="shapley",
        metavar="NAME",
        help="the division to pay by: shapley (the default), nucleolus, as_settled, "
        "equal, consumption or surplus_deficit",
    )
    add(
        "--samples",
        **_NUMBER,
        help="the orders of joining to draw; default: exact for up to 12 members",
    )

    does = "optimise allocation coefficients, and write their file"
    keys = ("hourly", "months", "year")
    add = command("coefficients", "optimise_coefficients", "coefficients", does, *keys)
    add(
        "--as-agreed",
        action="store_true",
        help="do not optimise: write the file for the scenario's own coefficients",
    )
    add(
        "--hourly",
        action="store_true",
        help="find coefficients for each hour, kind of day and season",
    )
    add("--months", **_NUMBER, help="the length of a season with --hourly; default: 3")
    add(
        "--year",
        type=int,
        metavar="YYYY",
        help="the year of the distributor's file; default: the present year",
    )

    does = "find the range of returns over weather, loads and prices"
    add = command("uncertainty", "uncertainty", "uncertainty", does, "draws")
    add("--draws", **_NUMBER, help="how many random draws to run; default: 200")

    does = "find how much PV the feeder takes, with and without storage"
    command("hosting", "hosting_capacity", "hosting", does)


def _call(options: argparse.Namespace) -> tuple[str, dict[str, Any]]:
    """Return the name of the public function that a command calls, and its keywords."""
    arguments = {key: getattr(options, key) for key in options.keys}
    if not getattr(options, "as_agreed", False):
        return options.function, arguments
    for key in ("hourly", "months"):
        if arguments.pop(key):
            remedy = "The scenario's own coefficients say how they change: remove it."
            raise InputError("has no effect with --as-agreed", remedy, place=f"--{key}")
    return "agreed_coefficients", arguments


def _answer(options: argparse.Namespace) -> None:
    import json

    from commonwatt.runs.results.folder import check_replaceable
    from commonwatt.runs.results.manifest import Origin
    from commonwatt.runs.views.terminal import progress_bar

    function, arguments = _call(options)
    scenario = chosen_scenario(options)
    flags = {f"sizing.{key}": getattr(options, key, None) for key in _SIZING_FLAGS}
    if changes := {key: flag for key, flag in flags.items() if flag is not None}:
        scenario = scenario.with_changes(changes)
    folder, saves = chosen_folder(options), options.out or not options.json
    if saves:
        check_replaceable(folder, Origin.of(scenario, options.suffix))

    with progress_bar(scenario.name) as progress:
        find = getattr(commonwatt, function)
        answer = find(scenario, progress=progress, **arguments)
        if saves:
            answer.save(folder, report=not options.no_report)
    if options.json:
        print(json.dumps(answer.summary, indent=2))
        return
    from commonwatt.runs.views.report.blocks import Paragraph
    from commonwatt.runs.views.terminal import MOST_ROWS, show

    variant = f", variant {scenario.variant}" if scenario.variant else ""
    title = Paragraph(scenario.name + variant, "title")
    notes = (Paragraph(warning, "note") for warning in answer.results.warnings)
    show([title, *answer.in_brief(), *notes], MOST_ROWS)
    say_saved(folder, options)
