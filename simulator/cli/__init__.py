"""The command line. Commands import what they need when called, so that `--help` answers at once."""

from .app import main

__all__ = ["main"]
