"""From a scenario to its series: all that is prepared before a model is made."""
