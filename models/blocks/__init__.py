"""What the Pyomo blocks of assets and of trading are made from."""
