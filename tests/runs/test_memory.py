import gc
import tracemalloc

import commonwatt

HOME = '[[household]]\nname = "a"\nload = { kwh = 1 }'


def test_a_finished_run_does_not_hold_the_readings_of_its_later_years(scenario):
    def held_mb(years):
        setup = scenario(HOME, {"time.years": years})
        tracemalloc.start()
        results = commonwatt.run(setup)
        gc.collect()
        held = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert len(results.community_years) == years
        return held / 1e6

    held_mb(1)  # imports and caches

    # Four more years of 20 readings an hour would be 4 x 8,760 x 20 x 8 B = 5.6 MB.
    assert held_mb(5) - held_mb(1) < 2
