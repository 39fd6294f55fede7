"""The `--plugin` option of every command that reads a scenario."""

import argparse
from pathlib import Path


def add_plugin_option(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--plugin",
        action="append",
        default=[],
        type=Path,
        metavar="FILE.py",
        help="load your own rules or strategies",
    )


def load_plugins(options: argparse.Namespace) -> None:
    from commonwatt.config.plugins import load_plugin_file

    for file in options.plugin:
        load_plugin_file(file)
