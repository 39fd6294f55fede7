"""What a user says: the scenario schema, presets and shipped studies."""
