"""The commands that say what to build, and how sure its returns are."""

import argparse
from typing import TYPE_CHECKING, Any

from commonwatt.options import add_answer_options, add_scenario_options, answer

if TYPE_CHECKING:
    from commonwatt.config.schema.scenario import Scenario
    from commonwatt.runs.planner.sizing.finding import Sizes
    from commonwatt.runs.planner.uncertainty.finding import Ranges
    from commonwatt.runs.simulate import Progress


def add_commands(commands: Any) -> None:
    size = commands.add_parser("size", help="choose the sizes of PV and batteries")
    size.set_defaults(command=_size)
    add_scenario_options(size)
    size.add_argument(
        "--goal", metavar="NAME", help="npv (the default), self_sufficiency or co2"
    )
    size.add_argument(
        "--budget", type=float, metavar="AMOUNT", help="the most that members invest"
    )
    size.add_argument(
        "--nobody-worse-off",
        action="store_const",
        const=True,
        help="give every member at least the NPV that it has alone",
    )
    size.add_argument(
        "--runs",
        type=int,
        metavar="N",
        help="the most designs to try; default: 150 to 2,000, by the scenario's size",
    )
    add_answer_options(size, "sizes")

    uncertainty = commands.add_parser(
        "uncertainty", help="the range of returns over weather, loads and prices"
    )
    uncertainty.set_defaults(command=_uncertainty)
    add_scenario_options(uncertainty)
    uncertainty.add_argument(
        "--draws", type=int, metavar="N", help="how many futures to run; default: 200"
    )
    add_answer_options(uncertainty, "uncertainty")


def _size(options: argparse.Namespace) -> None:
    def find(scenario: "Scenario", progress: "Progress") -> "Sizes":
        from commonwatt.runs.planner.sizing.choose import size

        flags = {k: getattr(options, k) for k in ("goal", "budget", "nobody_worse_off")}
        changes = {f"sizing.{k}": flag for k, flag in flags.items() if flag is not None}
        return size(
            scenario.with_changes(changes), runs=options.runs, progress=progress
        )

    answer(options, find)


def _uncertainty(options: argparse.Namespace) -> None:
    def find(scenario: "Scenario", progress: "Progress") -> "Ranges":
        from commonwatt.runs.planner.uncertainty.assess import uncertainty

        return uncertainty(scenario, draws=options.draws, progress=progress)

    answer(options, find)
