"""The commands that divide what a community has: `share` and `coefficients`."""

import argparse
from typing import TYPE_CHECKING, Any

from commonwatt.options import (
    add_answer_options,
    add_scenario_options,
    answer,
)

if TYPE_CHECKING:
    from commonwatt.config.schema.scenario import Scenario
    from commonwatt.runs.planner.coefficients.finding import Coefficients
    from commonwatt.runs.planner.shares.finding import Division
    from commonwatt.runs.simulate import Progress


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

    coefficients = commands.add_parser(
        "coefficients", help="optimise allocation coefficients, and write their file"
    )
    coefficients.set_defaults(command=_coefficients)
    add_scenario_options(coefficients)
    coefficients.add_argument(
        "--hourly", action="store_true", help="by the hour, kind of day and season"
    )
    coefficients.add_argument(
        "--months", type=int, metavar="N", help="in a season, with --hourly; default: 3"
    )
    coefficients.add_argument(
        "--year",
        type=int,
        metavar="YYYY",
        help="of the distributor's file; default: the scenario's first",
    )

    add_answer_options(share, "shares")
    add_answer_options(coefficients, "coefficients")


def _share(options: argparse.Namespace) -> None:
    def find(scenario: "Scenario", progress: "Progress") -> "Division":
        from commonwatt.runs.planner.shares.division import share

        return share(
            scenario, options.method, samples=options.samples, progress=progress
        )

    answer(options, find)


def _coefficients(options: argparse.Namespace) -> None:
    def find(scenario: "Scenario", progress: "Progress") -> "Coefficients":
        from commonwatt.runs.planner.coefficients.optimise import optimise_coefficients

        return optimise_coefficients(
            scenario,
            hourly=options.hourly,
            months=options.months,
            year=options.year,
            progress=progress,
        )

    answer(options, find)
