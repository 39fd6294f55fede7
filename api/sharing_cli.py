"""The commands that divide what a community has: `share` and `coefficients`."""

from typing import Any


def add_commands(commands: Any) -> None:
    pass
