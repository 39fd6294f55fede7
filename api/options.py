"""The command-line options that several commands share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from commonwatt.config.errors import InputError

if TYPE_CHECKING:
    from commonwatt.config.schema.scenario import Scenario


def add_scenario_options(
    command: argparse.ArgumentParser,
    variant_help: str = "the variant to use; default: the first",
) -> None:
    command.add_argument(
        "scenario",
        metavar="SCENARIO",
        help="a scenario file, or a shipped study's name",
    )
    command.add_argument("--variant", metavar="NAME", help=variant_help)
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key, as in sharing.rule=none; may be repeated",
    )
    add_plugin_option(command)


def add_folder_options(command: argparse.ArgumentParser, suffix: str) -> None:
    command.set_defaults(suffix=suffix)
    command.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help=f"the folder to save in; default: SCENARIO-{suffix}",
    )
    command.add_argument(
        "--no-report", action="store_true", help="skip report.html and any statements"
    )


def add_plugin_option(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--plugin",
        action="append",
        default=[],
        type=Path,
        metavar="FILE.py",
        help="load your own rules, strategies, agents or assets; may be repeated",
    )


def load_plugins(options: argparse.Namespace) -> None:
    from commonwatt.config.plugins import load_plugin_file

    for file in options.plugin:
        load_plugin_file(file)


def chosen_scenario(options: argparse.Namespace) -> "Scenario":
    from commonwatt.config.overrides import parse_settings
    from commonwatt.config.schema.scenario import load

    load_plugins(options)
    changes = parse_settings(options.set)
    return load(options.scenario, variant=options.variant, changes=changes)


def chosen_folder(options: argparse.Namespace) -> Path:
    file = Path(options.scenario)
    folder: Path = options.out or Path(f"{file.stem}-{options.suffix}")
    if file.is_file() and folder.is_dir() and folder.samefile(file.parent):
        problem = f"holds {file.name}, which the results would replace"
        raise InputError(problem, "Choose another folder with --out.", folder)
    return folder


def say_saved(folder: Path, options: argparse.Namespace) -> None:
    print(f"Saved in {folder}" + ("" if options.no_report else ": open report.html"))
