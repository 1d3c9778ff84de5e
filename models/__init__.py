"""Assets and their physics, the planning model and the solver layer.

The names that a strategy needs from here are public in `vppsim.agents`.
"""
