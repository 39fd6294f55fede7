"""What a model hands over for its results."""

from typing import NamedTuple

import pandas as pd

from commonwatt.environment.billing.ledger import Ledger
from commonwatt.environment.devices.tally import Tally
from commonwatt.environment.dispatch.controller import Controller
from commonwatt.environment.feeder.monitor import Monitor
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.replay import Replay


class Record(NamedTuple):
    """The parts of a model from which its results are made."""

    inputs: Inputs  # their clock ends at the model's current interval
    ledger: Ledger
    controllers: list[Controller]
    device_tally: Tally | None
    assets: pd.DataFrame
    monitor: Monitor | None
    intervals: pd.DataFrame  # the reporters' table for the first year
    flows: pd.DataFrame | None
    replay: Replay
