"""A building zone with a heat pump."""
