"""The limit: the whole job in one compiled loop, with no agents, offers or books."""

import sys
from pathlib import Path

import numpy as np
from numba import njit

from .job import BUY_PER_KWH, EFFICIENCY, KW, KWH, SELL_PER_KWH, report


# Its sums over homes may go in any order, as the engine's do.
@njit(error_model="numpy", fastmath={"reassoc"})
def fused_year(load_kwh: np.ndarray, pv_kwh: np.ndarray) -> np.ndarray:
    """Each home's grid import, bill, export and five more totals, a row for each."""
    homes = load_kwh.shape[1]
    totals = np.zeros((8, homes))
    stored, surplus, deficit = np.zeros(homes), np.zeros(homes), np.zeros(homes)
    for t in range(len(load_kwh)):
        supply = demand = 0.0
        for m in range(homes):
            used = min(load_kwh[t, m], pv_kwh[t, m])
            spare, lacking = pv_kwh[t, m] - used, load_kwh[t, m] - used
            charge = min(spare, KW, (KWH - stored[m]) / EFFICIENCY)
            discharge = min(lacking, KW, stored[m] * EFFICIENCY)
            stored[m] += charge * EFFICIENCY - discharge / EFFICIENCY
            surplus[m], deficit[m] = spare - charge, lacking - discharge
            supply += surplus[m]
            demand += deficit[m]
            totals[3, m] += used
            totals[4, m] += charge
            totals[5, m] += discharge
        shared = min(supply, demand)
        gives = shared / supply if supply > 0 else 0.0
        takes = shared / demand if demand > 0 else 0.0
        for m in range(homes):
            imported, exported = deficit[m] * (1 - takes), surplus[m] * (1 - gives)
            totals[0, m] += imported
            totals[1, m] += imported * BUY_PER_KWH - exported * SELL_PER_KWH
            totals[2, m] += exported
            totals[6, m] += surplus[m] * gives
            totals[7, m] += deficit[m] * takes
    return totals


def main(folder: Path) -> None:
    load_kwh, pv_kwh = (np.load(folder / f"{name}.npy") for name in ("load", "pv"))

    def work() -> dict[str, list[float]]:
        import_kwh, bill, *_ = fused_year(load_kwh, pv_kwh)
        return {"import_kwh": import_kwh.tolist(), "bill": bill.tolist()}

    fused_year(load_kwh[:1], pv_kwh[:1])
    report(work)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
