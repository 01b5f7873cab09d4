"""Numbers for phase-type laws, by counting phases."""
