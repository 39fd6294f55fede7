"""The devices' power through the day, with and without their controls."""

from matplotlib.figure import Figure

from commonwatt.runs.results.devices import mean_day_kw
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views.figures.frame import (
    NotApplicableError,
    add_legend,
    dress,
    new_figure,
)
from commonwatt.runs.views.figures.palette import COLOURS
from commonwatt.runs.views.language import tr


def device_day(results: RunData) -> Figure:
    """What all devices draw on the mean day, as run and without any control."""
    if results.device_tally is None:
        remedy = "Give a member a vehicle, an appliance or a heater."
        raise NotApplicableError("The run has no devices", remedy)
    clock = results.inputs.clock
    day = mean_day_kw(results.device_tally, clock)
    if len(day) * clock.timeline.step_minutes < 24 * 60:
        raise NotApplicableError("The run is shorter than a day", "Add steps.")
    figure = new_figure("device_day", 3.0)
    axes, edges = figure.subplots(), [*day.index, 24]
    axes.stairs(
        day["baseline"],
        edges,
        fill=True,
        color=COLOURS["grid"],
        label=tr("Without control"),
    )
    axes.stairs(
        day["run"],
        edges,
        baseline=None,
        color=COLOURS["storage"],
        label=tr("With control"),
    ).set_linewidth(1.4)
    dress(axes, x=tr("Hour of the day"), y=tr("Mean power (kW)"))
    axes.set(xlim=(0, 24), xticks=range(0, 25, 3))
    add_legend(figure, axes)
    return figure
