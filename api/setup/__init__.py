"""From the user's own files to a scenario that runs: `init`, `check` and their kin."""
