"""The options with which one instance of a user's agent or asset class starts."""

from collections.abc import Hashable, Mapping
from copy import deepcopy
from typing import Any

from commonwatt.config.plugins import ClassPlugin


def instance_options(plugin: ClassPlugin, stated: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `stated` options, and a copy of each option that can be changed.

    A list or dictionary that instances shared would carry what one of them puts in it
    to other members, to the baseline and to later runs.
    """
    values = {
        key: stated[key] if key in stated else getattr(plugin.function, key)
        for key in plugin.options
    }
    copies = {k: deepcopy(v) for k, v in values.items() if not isinstance(v, Hashable)}
    return {**stated, **copies}
