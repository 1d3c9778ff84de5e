"""The tools of the audit, with which each market, asset and contract states its own check."""
