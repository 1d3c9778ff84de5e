"""Combined heat and power."""
