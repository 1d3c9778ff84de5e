"""Parsers for the numbers, units and times in a table's cells."""
