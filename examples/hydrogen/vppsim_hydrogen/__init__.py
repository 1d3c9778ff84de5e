"""Plug-ins for vppsim. The entry points in pyproject.toml make them known."""
