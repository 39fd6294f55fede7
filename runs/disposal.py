"""Letting go of a model that has done its work."""

import mesa


def dispose(model: mesa.Model) -> None:
    """Mesa 3.3 keeps every model alive to number its agents: leave it an empty one."""
    vars(model).clear()
