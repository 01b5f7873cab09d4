"""Results in finite time."""
