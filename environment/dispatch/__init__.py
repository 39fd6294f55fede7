"""When batteries charge and discharge."""
