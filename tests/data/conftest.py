from datetime import UTC, date, datetime, timedelta

import pytest

from vppsim.data import import_files
from vppsim.data.importing.load import DataSettings, load_market_data


@pytest.fixture
def save(tmp_path):
    """Write text, lines or bytes to a file."""

    def save(content, name="data.csv", encoding="utf-8"):
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def read(save):
    """Import one file with the given content."""
    return lambda content, name="data.csv", **settings: import_files(save(content, name), **settings)


@pytest.fixture
def table_lines():
    """The lines of a clean table. None is an empty cell."""

    def table_lines(first="2024-01-01T00:00", minutes=60, **columns):
        start = datetime.fromisoformat(first).replace(tzinfo=UTC)
        rows = [
            [f"{start + timedelta(minutes=n * minutes):%FT%TZ}", *("" if v is None else str(v) for v in row)]
            for n, row in enumerate(zip(*columns.values(), strict=True))
        ]
        return [",".join(row) for row in [["time", *columns], *rows]]

    return table_lines


@pytest.fixture
def load(tmp_path):
    """Load files for a run, by default of 1 January 2024 in UTC, whose steps are 24 to 47."""

    def load(
        needed=(),
        *,
        day=date(2024, 1, 1),
        end=None,
        minutes=60,
        rules_zone="UTC",
        optional=(),
        used=(),
        currency="",
        **settings,
    ):
        return load_market_data(
            DataSettings(**settings),
            base_dir=tmp_path,
            time_zone=rules_zone,
            step_minutes=minutes,
            start=day,
            end=end or day,
            needed=dict.fromkeys(needed, "agent 'vpp'"),
            needed_if_present=dict.fromkeys(optional, "settlement"),
            days_ahead=0,
            used=used,
            currency=currency,
        )

    return load
