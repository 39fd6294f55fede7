import gc
import weakref

import commonwatt

HOME = '[[household]]\nname = "a"\nload = { kwh = 1 }'


def test_nothing_of_a_run_outlives_its_results(scenario):
    results = commonwatt.run(scenario(HOME))
    setup = weakref.ref(results.scenario)

    del results
    gc.collect()

    assert setup() is None
