"""Trades, statements and ledger lines."""
