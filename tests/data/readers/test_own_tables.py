"""Each way of saving a table gives the same result as the clean one, or a message that settles it."""

import io
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
import xlsxwriter

import vppsim.data
from vppsim.data import InputError, import_files

BERLIN = ZoneInfo("Europe/Berlin")
LOCAL = {"time_zone": "Europe/Berlin"}
NIGHTS = {"spring": datetime(2024, 3, 29, 23, tzinfo=UTC), "autumn": datetime(2024, 10, 25, 22, tzinfo=UTC)}
HEADER = ["time", "day_ahead_price", "load_mw"]
ROW = "2024-01-13T00:00Z"


def clean(season="autumn", minutes=60):
    """Three days around a clock change."""
    hours = 73 if season == "autumn" else 71
    times = [NIGHTS[season] + timedelta(minutes=minutes * n) for n in range(hours * 60 // minutes)]
    rows = [(time, (n * 37 % 200 - 30) / 2, 41_000 + n * 12.5) for n, time in enumerate(times)]
    return pl.DataFrame(rows, schema=HEADER, orient="row")


def lines(frame, header=HEADER, stamp=datetime.isoformat, number=str, separator=","):
    rows = [[stamp(time), *map(number, values)] for time, *values in frame.rows()]
    return [separator.join(row) for row in [header, *rows]]


def local(pattern, later=0):
    return lambda time: (time + timedelta(minutes=later)).astimezone(BERLIN).strftime(pattern)


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(save, encoding, line_end):
    text = line_end.join(["Preise für März", *lines(clean())])
    assert import_files(save(text, encoding=encoding)).table.equals(clean())


def test_a_stated_code_page_finds_a_mapped_heading(save):
    path = save(lines(clean(), ["time", "Cena średnia", "load_mw"]), encoding="cp1250")
    assert import_files(path, encoding="cp1250", columns={"day_ahead_price": "Cena średnia"}).table.equals(
        clean()
    )


@pytest.mark.parametrize(
    "form",
    [
        {"separator": ";", "number": german},
        {"separator": "\t", "number": "{:,.2f}".format},
        {"separator": "|", "number": "{:e}".format},
        {"separator": ", "},
        {"number": '"{:,.2f}"'.format},
        {"number": lambda value: f'"{german(value)}"'},
        {"separator": ";", "number": lambda value: german(value).replace(".", "\u202f").replace("-", "−")},
        {"separator": ";", "number": lambda value: f"{value:,}".replace(",", "'")},
        {"number": lambda value: f"({-value})" if value < 0 else f"+{value}"},
        {"header": [" TIME ", "Day Ahead Price", "Load_MW"]},
        {"header": ["", "day-ahead price (€/MWh)", "Load [MW]"]},
        {"header": ["Zeitpunkt", *HEADER[1:]]},
        {"header": ["time_utc", *HEADER[1:]], "stamp": "{:%F %T}".format},
        {"stamp": "{:%Y%m%dT%H%MZ}".format},
        {"stamp": "{:%F %T.000 UTC}".format},
        {"stamp": lambda time: str(int(time.timestamp()))},
        {"stamp": lambda time: str(int(time.timestamp()) * 1_000)},
        {"stamp": lambda time: time.astimezone(ZoneInfo("Asia/Kolkata")).isoformat(" ")},
        {"stamp": local("%d.%m.%Y %H:%M %Z")},
        {"stamp": local('"%a, %d %b %Y %T %z"')},
    ],
)
def test_separators_numbers_headings_and_offsets(read, form):
    imported = read(lines(clean(), **form))
    assert imported.table.equals(clean())
    assert imported.warnings == ()


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: ["My plant", "Exported:,2024-11-01", "From,2024-10-26", "", *rows],
        lambda rows: ["sep=,", *rows[:9], "", " ", ",,", "# checked", *rows[9:], ",,"],
        lambda rows: [",Market,System", rows[0], ",EUR/MWh,[MW]", *rows[1:]],
        lambda rows: [*rows, "Total,1,2", "Source: our meter 7"],
        lambda rows: [rows[0], *random.Random(1).sample(rows[1:], len(rows) - 1)],
        lambda rows: [*rows[:30], rows[0], *rows[25:]],
        lambda rows: [f"{row},{'remark' if row == rows[0] else 'ok'}," for row in rows],
        lambda rows: [",".join(row.split(",")[::-1]) for row in rows],
        lambda rows: [f'"{row}"' for row in rows],
    ],
)
def test_rows_around_and_among_the_data(read, change):
    assert read(change(lines(clean()))).table.equals(clean())


@pytest.mark.parametrize("season", NIGHTS)
@pytest.mark.parametrize(
    "pattern",
    [
        *("%F %H:%M", "%d.%m.%Y %H:%M", "%d/%m/%y %T", "%m/%d/%Y %I:%M %p", "%Y/%m/%d %H.%M", "%Y%m%d%H%M"),
        *("%d-%b-%Y %H:%M", "%B %d, %Y %I:%M%p", "%d.%m.%Y;%H:%M", "%d.%m.%Y %H:%M - 23:59", "%F;%H"),
    ],
)
def test_local_times_across_a_clock_change(read, season, pattern):
    header = ["date;hour" if ";" in pattern else "time", *HEADER[1:]]
    frame = clean(season, 60 if pattern == "%F;%H" else 15)
    imported = read(lines(frame, header, local(pattern), separator=";"), **LOCAL)
    assert imported.table.equals(frame)
    assert imported.warnings == ()


@pytest.mark.parametrize("season", NIGHTS)
@pytest.mark.parametrize("minutes", [60, 15])
def test_stamps_at_the_end_newest_first_and_numbered_periods(read, season, minutes):
    frame, step = clean(season, minutes), timedelta(minutes=minutes)

    def by_old_clock(time):
        end = time.astimezone(BERLIN) + step
        return f"{end:%F %H:%M}" if end.hour or end.minute else f"{end - step:%F} 24:00"

    def numbered(time):
        midnight = time.astimezone(BERLIN).replace(hour=0, minute=0)
        return f"{midnight:%F},{(time - midnight) // step + 1}"

    for stamp in (local("%F %H:%M", minutes), by_old_clock):
        assert read(lines(frame, stamp=stamp), stamps="end", **LOCAL).table.equals(frame)
    assert read(lines(frame.reverse(), stamp=local("%F %H:%M")), **LOCAL).table.equals(frame)
    assert read(lines(frame, ["date,period", *HEADER[1:]], numbered), **LOCAL).table.equals(frame)
    both = lines(
        frame, ["start,end", *HEADER[1:]], lambda time: f"{local('%F %H:%M')(time)},{by_old_clock(time)}"
    )
    assert read(both, **LOCAL).table.equals(frame)


def test_a_fixed_offset_ignores_summer_time(read):
    rows = lines(clean("spring"), stamp=lambda time: f"{time + timedelta(hours=1):%F %H:%M}")
    assert read(rows, time_zone="UTC+1").table.equals(clean("spring"))
    with pytest.raises(InputError, match=r"row 28: '2024-03-31 02:00'.*does not exist.*UTC\+1"):
        read(rows, **LOCAL)


def test_parquet_and_workbooks(read):
    frame, parquet, workbook = clean(), io.BytesIO(), io.BytesIO()
    frame.with_columns(
        pl.col("time").dt.convert_time_zone("Asia/Tokyo").dt.cast_time_unit("ns")
    ).write_parquet(parquet)
    assert read(parquet.getvalue()).table.equals(frame)
    with xlsxwriter.Workbook(workbook) as book:
        book.add_worksheet("Notes").write(0, 0, "Prices of 2024")
        day, clock = book.add_format({"num_format": "dd/mm/yyyy"}), book.add_format({"num_format": "hh:mm"})
        for name in ("Joined", "Apart", "Text"):
            sheet = book.add_worksheet(name)
            sheet.write_row(2, 1, ["Date", "Time" if name == "Apart" else "", *HEADER[1:]])
            for row, (time, *values) in enumerate(frame.rows(), 3):
                wall = time.astimezone(BERLIN).replace(tzinfo=None)
                sheet.write(row, 1, wall.date() if name == "Apart" else wall, day)
                sheet.write(row, 2, wall.time() if name == "Apart" else None, clock)
                sheet.write_row(row, 3, list(map(german, values)) if name == "Text" else values)
    for name in ("joined", "Apart", "Text"):
        assert read(workbook.getvalue(), "a.xlsx", sheet=name, **LOCAL).table.equals(frame)
    with pytest.raises(InputError, match=r"sheets Joined, Apart, Text; set data.sheet"):
        read(workbook.getvalue(), "a.xlsx", **LOCAL)
    with pytest.raises(InputError, match=r"a.xlsx, row 4: .* has no UTC offset"):
        read(workbook.getvalue(), "a.xlsx", sheet="Joined")


@pytest.mark.parametrize(
    ("heading", "cell", "settings", "column", "value"),
    [
        (
            "Spot",
            "4.855",
            {"columns": {"day_ahead_price": {"name": "spot", "unit": "ct/kWh"}}},
            "day_ahead_price",
            48.55,
        ),
        ("day_ahead_price [EUR/kWh]", "0.05", {}, "day_ahead_price", 50),
        ("day_ahead_price", "$48.55", {}, "day_ahead_price", 48.55),
        ("day_ahead_price", "5 ct/kWh", {}, "day_ahead_price", 50),
        ("load_kwh", "500", {}, "load_mw", 2),
        ("Load (GW)", "41.5", {}, "load_mw", 41_500),
        ("wind_pu", "45 %", {}, "wind_pu", 0.45),
        ("wind_mw_forecast", "11", {"capacity_mw": {"wind": 44}}, "wind_pu_forecast", 0.25),
        (
            "Farm",
            "500",
            {"columns": {"wind_pu": {"name": "Farm", "unit": "kW"}}, "capacity_mw": {"wind": 2}},
            "wind_pu",
            0.25,
        ),
        ("fcr_price", "3", {"columns": {"fcr_price": {"unit": "EUR/MW/interval"}}}, "fcr_price", 12),
        ("temperature_c [°F]", "50", {}, "temperature_c", 10),
    ],
)
def test_names_and_units_of_quarter_hours(read, table_lines, heading, cell, settings, column, value):
    table = read(table_lines(minutes=15, **{heading: [cell] * 2}), **settings).table
    assert table.drop("time").to_dict(as_series=False) == {column: [value] * 2}


@pytest.mark.parametrize(
    ("rows", "message", "settings", "first"),
    [
        (
            ["01/02/2024 00:00Z;5"],
            r"row 2: '01/02/2024 00:00Z'.*data.date_order",
            {"date_order": "month-first"},
            ("01-02 00", 5),
        ),
        (["01/02/2024 00:00Z;5"], "--date-order", {"date_order": "day-first"}, ("02-01 00", 5)),
        (["2024-01-13 01:00;5"], r"row 2: .*no UTC offset.*data.time_zone", LOCAL, ("01-13 00", 5)),
        ([f"{ROW};1.234"], r"row 2: '1.234'.*data.decimal", {"decimal": ","}, ("01-13 00", 1_234)),
        ([f"{ROW};1,234"], r"row 2: '1,234'.*data.decimal", {"decimal": ","}, ("01-13 00", 1.234)),
        ([f"{ROW};1.234"], "--decimal", {"decimal": "."}, ("01-13 00", 1.234)),
        (["2024-01-13 24:00Z;5"], r"row 2: .*data.stamps", {"stamps": "end"}, ("01-13 23", 5)),
        (
            [f"{ROW};5", f"{ROW};6"],
            r"row 2 but 6 in data.csv, row 3.*on_conflict",
            {"on_conflict": "last"},
            ("01-13 00", 6),
        ),
    ],
)
def test_what_is_ambiguous_names_the_setting_that_settles_it(read, rows, message, settings, first):
    with pytest.raises(InputError, match=message):
        read(["time;day_ahead_price", *rows])
    time, value = read(["time;day_ahead_price", *rows], **settings).table.row(0)
    assert (f"{time:%m-%d %H}", value) == first


def test_another_column_may_show_the_decimal_mark(read):
    assert read([";".join(HEADER), f"{ROW};48,5;41.250"]).table.row(0)[1:] == (48.5, 41_250)


def test_settings_for_one_file_do_not_spoil_another_that_is_clear(read):
    rows = lines(clean(), stamp="{:%m/%d/%Y %H:%M}Z".format)
    assert read(rows, decimal=",", date_order="day-first", **LOCAL).table.equals(clean())


def test_a_column_of_clock_intervals_is_not_one_of_offsets(read):
    def stamp(time):
        return f"{time:%F},{time:%H:%M}-{time + timedelta(hours=1):%H:%M}"

    assert read(lines(clean(), ["date,time", *HEADER[1:]], stamp), time_zone="UTC").table.equals(clean())


def test_shuffled_local_times_cannot_tell_the_autumn_hours_apart(read):
    with pytest.raises(InputError, match=r"comes twice.*sort the rows"):
        read(lines(clean().sample(fraction=1, shuffle=True, seed=1), stamp=local("%F %H:%M")), **LOCAL)
    shuffled = clean("spring").sample(fraction=1, shuffle=True, seed=1)
    assert read(lines(shuffled, stamp=local("%F %H:%M")), **LOCAL).table.equals(clean("spring"))


def test_two_files_must_agree(save, table_lines):
    hourly = save(table_lines(day_ahead_price=[30, 30]), "hourly.csv")
    same = save(table_lines(minutes=15, day_ahead_price=[10, 20, 30, 60]), "quarters.csv")
    assert import_files([hourly, same]).table["day_ahead_price"].to_list() == [10, 20, 30, 60, 30, 30, 30, 30]
    other = save(table_lines(day_ahead_price=[30, 31]), "other.csv")
    with pytest.raises(InputError, match=r"30 in hourly.csv, row 3 but 31 in other.csv, row 3"):
        import_files([hourly, other])
    assert import_files([hourly, other], on_conflict="first").table["day_ahead_price"].to_list() == [30, 30]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            ["time,day_ahead_price", "", f"{ROW},ca. 5"],
            r"row 3: 'ca. 5' under 'day_ahead_price' is not a number",
        ),
        (["time,day_ahead_price", f"{ROW},#DIV/0!"], "row 2: '#DIV/0!'"),
        (["time,day_ahead_price", f"{ROW},inf"], "row 2: day_ahead_price is inf"),
        (["time,day_ahead_price", f"{ROW},48,55"], "row 2: '55'.*has no heading"),
        (["time;load_mw", f"{ROW};1,5", f"{ROW};2,5", f"{ROW};3.5"], "row 4: '3.5'.*decimal mark"),
        (["time,load_mw", f'{ROW},"5', f"{ROW},5"], "row 2: a cell does not end"),
        (["time,load_mw", f"{ROW},5", "2024-02-30T00:00Z,5"], "row 3: '2024-02-30T00:00Z'.*not a time"),
        (["time,load_mw", f"{ROW},5", "9999-01-01T00:00:00Z,5"], "row 3: .*between 1970 and 2200"),
        (["time,load_mw", f"{ROW},5", ",6", f"{ROW},5"], "row 3: an empty cell under 'time'"),
        (["time,load_mw,Load MW", f"{ROW},5,6"], "2 columns for load_mw"),
        (["time,wind_pu", f"{ROW},45"], "row 2: wind_pu is 45, but must lie between 0 and 1"),
        (["time,afrr_down_activated_mw", f"{ROW},-4"], "cannot be negative"),
        (["time,load_mw [EUR/MWh]", f"{ROW},4"], "data.columns.load_mw.unit"),
        (["time,fcr_price [EUR/MW]", f"{ROW},4", "2024-01-13T04:00Z,4"], "EUR/MW/interval"),
        (["load_mw,wind_pu", "5,0.5"], "no time column"),
        ([f"{ROW},5", f"{ROW},5"], "neither a table with a header"),
        (["start,end,direction,volume_mw", f"{ROW},{ROW},up,1"], "lacks capacity_price, energy_price"),
        (["start,end,side,volume_mw,price", f"{ROW},{ROW},bid,1,2"], "row 2: 'bid'.*buy or sell"),
        (["start,end,side,volume_mw,price", f"{ROW},{ROW},buy,1,2"], "row 2: .*after the start"),
        (["start,end,side,volume_mw,price", f"{ROW},{ROW},buy,1,"], "row 2: an empty cell under 'price'"),
    ],
)
def test_a_bad_table_is_refused_by_file_and_row(read, rows, message):
    with pytest.raises(InputError, match=message) as error:
        read(rows)
    assert str(error.value).startswith("data.csv")


def test_a_mapping_that_matches_nothing_is_refused(read):
    with pytest.raises(InputError, match=r"no table of your own has a column 'Spot'.*time, day_ahead_price"):
        read(lines(clean()), columns={"gas_price": "Spot"})


def test_doubtful_tables_are_warned_of(read, table_lines):
    def warning(rows, **settings):
        (only,) = read(rows, **settings).warnings
        return only

    assert "looks like EUR/kWh" in warning(table_lines(day_ahead_price=[0.08] * 24))
    assert "looks like ct/kWh" in warning(table_lines(day_ahead_price=[8] * 200))
    assert "looks like kW" in warning(table_lines(load_mw=[41e6] * 24))
    assert "if it means wind_pu_forecast" in warning(table_lines(wind_pu_forcast=[0.5] * 2))
    assert "data.stamps" in warning(lines(clean().head(24), stamp=local("%F %H:%M", 60)), **LOCAL)
    once = clean().with_row_index().filter(pl.col("index") != 27).drop("index")
    assert "row 28: clocks in Europe/Berlin show this time twice" in warning(
        lines(once, stamp=local("%F %T")), **LOCAL
    )


@pytest.mark.parametrize("heading", ["carbon_t_per_mwh", "fee_per_mw"])
def test_a_figure_per_unit_keeps_its_name(heading):
    table = pl.DataFrame({"time": ["2024-06-01T00:00Z", "2024-06-01T01:00Z"], heading: [0.3, 0.4]})
    assert vppsim.data.import_files(table).table[heading].to_list() == [0.3, 0.4]
