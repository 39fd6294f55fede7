"""An asset that the served page finds by an entry point."""

import commonwatt


@commonwatt.asset("mill")
class Mill(commonwatt.Asset):
    kw: float

    def operate(self, view):
        return commonwatt.Flow(generation_kwh=self.kw * view.step_h)
