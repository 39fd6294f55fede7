import gc

import commonwatt

HOME = '[[household]]\nname = "forgetful"\nload = { kwh = 1 }'


def test_a_finished_run_leaves_no_readings_in_a_model_that_mesa_keeps(scenario):
    results = commonwatt.run(scenario(HOME, {}))

    kept = [
        model.datacollector.model_vars
        for model in gc.get_objects()
        if type(model) is commonwatt.Community
        and getattr(model, "setup", None) is results.scenario
    ]

    assert not any(kept)
    assert set(results.intervals["load_kwh"]) == {1}
