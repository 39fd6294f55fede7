"""Many runs of one scenario. `sweeping` plans and saves them; `batch` runs them."""
