"""Many runs of one scenario. `batch` runs sets of changes; `sweeping` is the whole."""
