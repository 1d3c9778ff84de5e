"""One series, written in layouts drawn at random, is read exactly or refused with its cause."""

import os
import random
import re
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from vppsim.data import InputError
from vppsim.data.importing.load import DataSettings, load_market_data

PRICE = "day_ahead_price"
DRAWS = 3_000 if os.environ.get("HYPOTHESIS_PROFILE") == "long" else 200
FIRST_DAYS = [date(2024, 1, 14), date(2024, 3, 30), date(2024, 7, 14), date(2024, 10, 26)]
ZONES = {
    "UTC": ["UTC", "GMT"],
    "Etc/GMT-1": ["UTC+1", "GMT+01:00"],
    "Etc/GMT+5": ["UTC-5"],
    "Europe/Berlin": ["CET/CEST", "MEZ/MESZ", "Europe/Berlin", "CET"],
    "Europe/Helsinki": ["EET/EEST", "Europe/Helsinki"],
    "Europe/London": ["GMT/BST", "Europe/London"],
}
STAMPED = ["start", "end", "both", "interval", "length", "clock", "clocks"]
NUMBERED = ["period", "hour from 0", "wall hours", "parts", "day rows", "day rows of clocks"]


@dataclass
class Draw:
    """A table in the making, with what is needed to read it."""

    random: random.Random
    zone: ZoneInfo
    step: timedelta
    times: list[datetime]
    columns: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    settings: dict = field(default_factory=dict)
    causes: list[str] = field(default_factory=list)
    """What the table leaves open. A refusal must name one of them."""

    def pick(self, *choices):
        return self.random.choice(choices)

    def local(self, pattern, later=timedelta()):
        return [(time + later).astimezone(self.zone).strftime(pattern) for time in self.times]

    def since_midnight(self):
        return [time - time.astimezone(self.zone).replace(hour=0, minute=0) for time in self.times]


def true_price(time):
    """No two quarter-hours of three days cost the same, so any shift shows."""
    return int(time.timestamp()) // 900 % 1_009 / 4 - 30


def state_zone(draw, shape):
    """Gives what follows the heading of the times, and what follows each stamp."""
    label, other = draw.pick(*ZONES[draw.zone.key]), draw.pick(None, "Europe/Lisbon", "Asia/Tokyo")
    ways = [
        *["heading", "heading", "note", "setting"] * 2,
        "nowhere",
        *["offset", "column"] * 2 * (shape in STAMPED[:5]),
    ]
    way = draw.pick(*ways)
    draw.settings["time_zone"] = {"setting": draw.zone.key, "nowhere": None}.get(way, other)
    if way == "note":
        draw.notes.append(draw.pick("All times in {}", "# Time zone: {}", "Zeitzone {}").format(label))
    elif way == "column" and shape == "start":
        draw.columns["utc_offset"] = draw.local("%z")
    elif way == "nowhere":
        draw.causes.append("time_zone")
    is_offset = way == "offset" or (way == "column" and shape != "start")
    return draw.pick(" ({})", " [{}]", " {}").format(label) * (way == "heading"), "%z" * is_offset


def write_stamps(draw, shape, suffix, offset):
    day, step = draw.pick("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"), draw.step
    clock = draw.pick("%H:%M", "%H:%M:%S") + offset
    starts, ends = draw.local(f"{day} {clock}"), draw.local(f"{day} {clock}", step)
    start, end = draw.pick(("Delivery Start", "Delivery End"), ("von", "bis"), ("period_start", "period_end"))
    if shape == "start":
        draw.columns[draw.pick("time", "Datetime", "Hour", start) + suffix] = starts
    elif shape == "end":
        way = draw.pick("heading", "note", "setting")
        draw.columns[(end if way == "heading" else "time") + suffix] = ends
        draw.notes += ["Time stamps mark the end of each interval"] * (way == "note")
        draw.settings["stamps"] = "end" if way == "setting" else "start"
    elif shape == "both":
        draw.columns |= {start + suffix: starts, end + suffix: ends}
        draw.settings["stamps"] = draw.pick("start", "end")
    elif shape == "interval":
        draw.columns["Interval" + suffix] = [f"{a} - {b}" for a, b in zip(starts, ends, strict=True)]
    elif shape == "length":
        heading, cells = draw.pick((start, starts), (end, ends))
        name, length = draw.pick(("ResolutionCode", "PT{}M"), ("period", "PT{}M"), ("duration", "{} min"))
        draw.columns |= {heading + suffix: cells, name: [length.format(step.seconds // 60)] * len(cells)}
    else:
        draw.columns |= {"Datum": draw.local(day), start + suffix: draw.local(clock)}
        draw.columns |= {end + suffix: draw.local(clock, step)} if shape == "clocks" else {}
    if draw.pick(True, False, False):
        heading = draw.pick("PublishTime", "created_at", "Last updated (UTC)")
        draw.columns[heading] = [f"{time - timedelta(hours=11):%FT%TZ}" for time in draw.times]
    if suffix and shape == "start" and draw.pick(True, False):
        draw.columns["Local time"] = [f"{time + timedelta(hours=7):%F %R}" for time in draw.times]


def wall_hours(draw):
    """Hours from 1 by the wall clock, with A and B for the one that comes twice."""
    labels = []
    for local in (time.astimezone(draw.zone) for time in draw.times):
        is_twice = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
        quarter = f" Q{local.minute * 60 // draw.step.seconds + 1}" * (draw.step.seconds < 3_600)
        labels.append(f"Hour {local.hour + 1}{'AB'[local.fold] * is_twice}{quarter}")
    return labels


def write_numbers(draw, shape, suffix):
    dates = draw.local(draw.pick("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%Y%m%d" if shape == "period" else "%F"))
    if shape in ("hour from 0", "parts"):
        parts = {"Year": "%Y", "Month": "%m", "Day": "%d"} if shape == "parts" else {"Date": "%F"}
        parts |= {"Hour" + suffix: "%H"} | ({"Minute": "%M"} if draw.step.seconds < 3_600 else {})
        draw.columns |= {heading: draw.local(pattern) for heading, pattern in parts.items()}
    elif shape == "period":
        heading = draw.pick("Ora", "Hodina", "Godzina", "Heure", "Settlement Period", "Uur", "Klukkustund")
        numbers = [str(elapsed // draw.step + 1) for elapsed in draw.since_midnight()]
        draw.columns |= {draw.pick("Data", "Date", "Datum") + suffix: dates, heading: numbers}
    else:
        labels = draw.local("%H:%M") if shape == "day rows of clocks" else wall_hours(draw)
        draw.columns |= {"Day" + suffix: dates, "Stunde": labels}


def write_prices(draw, is_headed):
    """Gives the heading of the prices, and how to write one."""
    unit, factor = draw.pick(("EUR/MWh", 1), ("€/MWhe", 1), ("ct/kWh", 0.1), ("PLN/MWh", 4), ("øre/kWh", 0.8))
    if factor in (4, 0.8) and draw.pick(True, True, True, True, False):
        draw.settings["exchange_rates"] = {"PLN": 0.25} if factor == 4 else {"kr": 0.125}
    elif factor in (4, 0.8):
        draw.causes.append("exchange_rates")
    way = draw.pick("heading", "bare", "cell", "column", "note") if is_headed else "note"
    name = draw.pick(PRICE, "Spot")
    heading = {"heading": f"{name} [{unit}]", "bare": f"{name} {unit}"}.get(way, name)
    draw.settings["columns"] = {PRICE: heading} if name == "Spot" else {}
    if way == "column":
        draw.columns["Unit"] = [unit] * len(draw.times)
    draw.notes += [f"Prices in {unit}"] * (way == "note")
    return heading, lambda price: f"{price * factor:.4f}" + f" {unit}" * (way == "cell")


def with_areas(draw, rows):
    """Each row is given the price of its area as a surcharge on the true one."""
    if draw.pick(True, True, False):
        return [row | {"surcharge": 0} for row in rows]
    heading, areas = draw.pick("PriceArea", "Bidding zone", "code"), {"DK1": 7, "DK2": 0, "SE3": -9}
    draw.settings["zone"] = draw.pick("DK2", "DK2", "dk2", None)
    draw.causes += ["data.zone"] * (draw.settings["zone"] is None)
    rows = [row | {heading: area, "surcharge": more} for row in rows for area, more in areas.items()]
    return sorted(rows, key=lambda row: row[heading]) if draw.pick(True, False) else rows


def as_day_rows(draw, rows, heading):
    days, place = {}, {}
    for row in rows:
        label, price = row.pop("Stunde"), row.pop(heading)
        day = days.setdefault(tuple(row.values()), row)
        label += " " * (label in day)  # a second column of the same heading
        day[label] = price
        hour, *rest = re.findall(r"\d+", label)
        place[label] = int(hour), "B" in label or label.endswith(" "), rest
    # A table has one set of headings, so an ordinary day's third hour is 3A if any day has a 3B.
    for label in [label for label in place if "A" in label]:
        place.pop(label.replace("A", ""), None)
        for day in days.values():
            day.setdefault(label, day.pop(label.replace("A", ""), ""))
    labels = sorted(place, key=place.__getitem__)
    if draw.pick(True, True, True, False):
        draw.settings["columns"] = {PRICE: labels[0]}
    else:
        draw.settings["columns"] = {}
        draw.causes.append("data.columns")
    return list(days.values()), [key for key in rows[0] if not re.match(r"Hour|\d", key)] + labels


def drawn(seed):
    """The text of a table, its settings, and its rows' true times."""
    dice = random.Random(seed)
    zone, step = ZoneInfo(dice.choice(list(ZONES))), timedelta(minutes=dice.choice([60, 60, 30, 15]))
    first, shape = dice.choice(FIRST_DAYS), dice.choice(STAMPED + NUMBERED)
    start, end = (
        datetime(*(first + timedelta(n)).timetuple()[:3], tzinfo=zone).astimezone(UTC) for n in (0, 3)
    )
    draw = Draw(dice, zone, step, [start + n * step for n in range((end - start) // step)])
    if shape in ("both", "interval", "length", "clocks") and draw.pick(True, False):
        # With every second row of a day gone, only the stated lengths tell the step.
        draw.times = [time for n, time in enumerate(draw.times) if n % 2 or time < end - timedelta(1)]
    suffix, offset = state_zone(draw, shape)
    if shape in STAMPED:
        write_stamps(draw, shape, suffix, offset)
    else:
        write_numbers(draw, shape, suffix)
    heading, spell = write_prices(draw, is_headed="day rows" not in shape)
    rows = [
        {key: cells[n] for key, cells in draw.columns.items()} | {"at": t} for n, t in enumerate(draw.times)
    ]
    rows, (separator, mark) = with_areas(draw, rows), draw.pick(",.", ";,", ";.", "\t.")
    for row in rows:
        row[heading] = spell(true_price(row.pop("at")) + row.pop("surcharge")).replace(".", mark)
    headings = list(rows[0])
    if "day rows" in shape:
        rows, headings = as_day_rows(draw, rows, heading)
    elif draw.pick(True, False, False):
        dice.shuffle(headings)
    rows = rows[:: draw.pick(1, 1, -1)]
    lines = [
        separator.join(headings),
        *(separator.join(row.get(key, "") for key in headings) for row in rows),
    ]
    draw.notes += ["Exported 2024-11-20 09:30 EET"] * draw.pick(0, 0, 1)
    return "\n".join([*draw.notes, *lines]), draw, first


def outcome(seed, folder):
    text, draw, first = drawn(seed)
    (folder / "drawn.csv").write_text(text, encoding="utf-8")
    told = f"seed {seed} with {draw.settings}:\n{text[:600]}"
    run = {
        "time_zone": "UTC",
        "step_minutes": 15,
        "start": first,
        "end": first + timedelta(3),
        "days_ahead": 0,
    }
    settings = DataSettings(files="drawn.csv", max_gap="0h", **draw.settings)
    try:
        market = load_market_data(
            settings, base_dir=folder, needed={}, used=[PRICE], currency="EUR", **run
        ).market
    except InputError as error:
        assert any(cause in str(error) for cause in draw.causes), f"{error}\n{told}"
        return "refused"
    assert not draw.causes, told
    expected = np.full(market.calendar.size, np.nan)
    for time in draw.times:
        step = (time - market.calendar.start) // timedelta(minutes=15)
        expected[step : step + draw.step.seconds // 900] = true_price(time)
    np.testing.assert_allclose(market.columns.get(PRICE, np.nan), expected, rtol=0, atol=1e-9, err_msg=told)
    return "read"


@pytest.mark.parametrize("part", range(4))
def test_a_drawn_layout_is_read_exactly_or_refused_with_its_cause(tmp_path, part):
    outcomes = [outcome(seed, tmp_path) for seed in range(part, DRAWS, 4)]
    assert outcomes.count("read") > outcomes.count("refused") > 0
