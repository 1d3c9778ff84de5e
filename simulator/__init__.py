"""Scenarios, the loop, results and the command line. The public names are those of the package `vppsim`."""
