"""The bundled scenarios. The first line of each is a comment that says what it shows."""

from pathlib import Path

DEFAULT_EXAMPLE = "wind-battery"


def example_files() -> dict[str, Path]:
    """Each example's file, by name."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
