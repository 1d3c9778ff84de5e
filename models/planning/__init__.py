"""The Pyomo model of a whole plant and its trades."""
