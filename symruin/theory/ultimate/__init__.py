"""Results without a horizon."""
