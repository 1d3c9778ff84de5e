"""Small files in the publishers' layouts, with made-up values."""

import json
from datetime import UTC, datetime

import pytest

from vppsim.data import InputError, import_files

PRICE = "day_ahead_price"


def cells(imported, *columns):
    """Rows that have values, with the time as day, hour and minute in UTC."""
    rows = imported.table.select("time", *columns).drop_nulls().rows()
    return [(f"{time:%d %H:%M}", *values) for time, *values in rows]


def marginalpdbc(day, count, extra=0):
    return ["MARGINALPDBC;", *(f"{day};{n};{n + 0.5};{n + extra};" for n in range(1, count + 1)), "*"]


@pytest.mark.parametrize(
    ("day", "count", "first", "last"),
    [
        ("2024;03;31", 23, "30 23:00", "31 21:00"),
        ("2024;10;27", 25, "26 22:00", "27 22:00"),
        ("2026;03;29", 92, "28 23:00", "29 21:45"),
        ("2025;10;26", 100, "25 22:00", "26 22:45"),
    ],
)
def test_omie_periods_count_from_local_midnight(read, day, count, first, last):
    rows = cells(read(marginalpdbc(day, count), zone="ES"), PRICE)
    assert (len(rows), rows[0], rows[-1]) == (count, (first, 1), (last, count))


def test_omie_zones_versions_and_the_change_to_quarter_hours(save, tmp_path):
    save(marginalpdbc("2025;09;30", 24), "marginalpdbc_20250930.1")
    save(marginalpdbc("2025;10;01", 96), "marginalpdbc_20251001.1")
    save(marginalpdbc("2025;10;01", 96, extra=100), "marginalpdbc_20251001.2")
    assert import_files(tmp_path, zone="Spain").table[PRICE][92:98].to_list() == [24] * 4 + [101, 102]
    assert import_files(tmp_path, zone="PT").table[PRICE][0] == 1.5
    with pytest.raises(InputError, match=r"several zones: ES, PT; set data.zone"):
        import_files(tmp_path)
    with pytest.raises(InputError, match=r"row 21: '20'.*add the missing rows"):
        import_files(save(marginalpdbc("2025;10;02", 20), "cut.1"), zone="ES")


def test_omie_report_in_cents(save):
    lines = [
        "OMEL - Mercado de electricidad;Fecha Emisión :01/01/2009;;02/01/2009;Precio del mercado diario;;",
        ";" + "".join(f"{hour};" for hour in range(1, 25)),
        "Precio marginal en el sistema español (Cent/kWh);" + "  4,125;" * 24,
        "Precio marginal en el sistema portugués (Cent/kWh);" + "  5,000;" * 24,
    ]
    path = save(lines, encoding="latin-1")
    assert [cells(import_files(path, zone=zone), PRICE)[0] for zone in ("ES", "PT")] == [
        ("01 23:00", 41.25),
        ("01 23:00", 50),
    ]


def test_omie_curves_in_quarter_hours(read):
    lines = [
        "Periodo;Fecha;Pais;Unidad;Tipo Oferta;Potencia Compra/Venta;Precio Compra/Venta;"
        "Ofertada (O)/Casada (C);Tipología de Oferta;",
        *("H2Q2;01/12/2025;MI;;C;1.200,5;1.500,00;O;S;", "H2Q2;01/12/2025;MI;;V;30,0;-5,00;O;S;"),
        "H2Q2;01/12/2025;MI;;V;30,0;-5,00;C;S;",
    ]
    when = datetime(2025, 12, 1, 0, 15, tzinfo=UTC), datetime(2025, 12, 1, 0, 30, tzinfo=UTC)
    assert read(lines).day_ahead_curves.rows() == [(*when, "buy", 1_200.5, 1_500), (*when, "sell", 30, -5)]


def esios(*rows):
    return [
        "id;name;geoid;geoname;value;datetime",
        *(f"{id};x;;{area};{v};{time}" for id, area, v, time in rows),
    ]


def test_esios_areas_indicators_and_json(read):
    times = ["2024-11-19T23:00:00+01:00", "2024-11-20T00:00:00+01:00"]
    rows = [(600, area, value, time) for time in times for area, value in [("Francia", 70), ("España", 50)]]
    rows += [(634, "Península", 9, time) for time in times] + [(2130, "Península", 4, times[1])]
    imported = read(esios(*rows), zone="ES")
    assert cells(imported, PRICE, "afrr_up_capacity_price", "afrr_down_capacity_price") == [
        ("19 22:00", 50, 9, 9),
        ("19 23:00", 50, 4, 9),
    ]
    with pytest.raises(InputError, match="several zones: FR, ES"):
        read(esios(*rows))
    values = [{"value": 25, "datetime": f"2023-05-01T00:{minute}:00.000+02:00"} for minute in ("00", "15")]
    imported = read(json.dumps({"indicator": {"id": 681, "name": "x", "values": values}}))
    assert cells(imported, "afrr_down_activated_mw") == [("30 22:00", 100), ("30 22:15", 100)]


@pytest.mark.parametrize(("value", "hours"), [(84, [42, 42]), (43, [43, None])])
def test_esios_summed_autumn_hour(read, value, hours):
    stamps = ["00:00:00+02:00", "01:00:00+02:00", "02:00:00+02:00", "03:00:00+01:00", "04:00:00+01:00"]
    rows = [
        (600, "España", v, f"2017-10-29T{s}") for v, s in zip([45, 44, value, 40, 39], stamps, strict=True)
    ]
    imported = read(esios(*rows))
    assert imported.table[PRICE].to_list() == [45, 44, *hours, 40, 39]
    assert "row 4: the two 02:00 hours" in imported.warnings[0]


def test_entsoe_clock_changes(read):
    def prices(day, *rows):
        lines = [f'"{day} {hour:02}:00 - {day} {hour + 1:02}:00","{value}"' for hour, value in rows]
        return cells(read(['"MTU (CET)","Day-ahead Price [EUR/MWh]"', *lines]), PRICE)

    assert prices("31.03.2019", (1, 5), (2, ""), (3, 6)) == [("31 00:00", 5), ("31 01:00", 6)]
    assert prices("27.10.2019", (2, 5), (2, 6), (3, 7)) == [("27 00:00", 5), ("27 01:00", 6), ("27 02:00", 7)]


def test_entsoe_auctions_are_chosen_and_never_mixed(read):
    lines = ['"MTU (UTC)","Area","Sequence","Day-ahead Price (EUR/MWh)"']
    lines += [
        f'"01/02/2025 00:00:00 - 01/02/2025 01:00:00","BZN|DE-LU","Sequence {n}","{n}0"' for n in (2, 1)
    ]
    assert [read(lines, zone=zone).table[PRICE].to_list() for zone in ("DE", "DE-LU:2")] == [[10], [20]]
    with pytest.raises(InputError, match="DE-LU, DE-LU:2"):
        read(lines)
    assert "is for the zone DE-LU, not ES" in read(lines, zone="ES").warnings[0]


def test_entsoe_generation(read):
    period = "01/02/2025 00:00:00 - 01/02/2025 01:00:00"
    lines = ["MTU (UTC),Area,Day-ahead (MW),Current (MW),Actual (MW)", f'{period},BZN|ES,30," ",20']
    imported = read(lines, "GUI_WIND_SOLAR_GENERATION_FORECAST_ONSHORE.csv", capacity_mw={"wind": 40})
    assert cells(imported, "wind_pu", "wind_pu_forecast") == [("01 00:00", 0.5, 0.75)]
    with pytest.raises(InputError, match="put ONSHORE, OFFSHORE or SOLAR in its name"):
        read(lines)
    lines = [
        "MTU (UTC),Area,Production Type,Generation (MW)",
        f"{period},BZN|ES,Solar,7",
        f"{period},BZN|ES,Nuclear,9",
    ]
    assert read(lines).table.drop("time").to_dicts() == [{"solar_mw": 7}]
    lines = ["Area,MTU,Wind Onshore  - Actual Aggregated [MW]", f"BZN|ES,{period} (CET/CEST),8"]
    assert cells(read(lines), "wind_mw") == [("31 23:00", 8)]


def test_smard_energy_per_interval_measured_or_forecast(read):
    lines = ["Datum von;Datum bis;Wind Onshore [MWh] Originalauflösungen"]
    lines += ["01.02.2024 00:00;01.02.2024 00:15;1.234", "01.02.2024 00:15;01.02.2024 00:30;-"]
    assert cells(read(lines, "Realisierte_Erzeugung.csv"), "wind_mw") == [("31 23:00", 4_936)]
    assert cells(read(lines, "Prognostizierte_Erzeugung.csv"), "wind_mw_forecast") == [("31 23:00", 4_936)]
    assert read(lines, "Prognostizierte_Erzeugung_Intraday.csv").table is None
    with pytest.raises(InputError, match="measured or forecast"):
        read(lines)


def test_smard_afrr_units_and_signs(read):
    lines = [
        "Date;Time of day;Volume activated (-)[MWh];Activation price (-)[€/MWh];Volume procured (-)[MW];"
        "Procurement price (-)[€/MW]",
        *(f"Sep 1, 2021;12:{minute} AM;5;-60.5;1,900;0.75" for minute in ("00", "15")),
    ]
    columns = [
        f"afrr_down_{name}" for name in ("activated_mw", "energy_price", "demand_mw", "capacity_price")
    ]
    assert cells(read(lines), *columns)[0] == ("31 22:00", 20, 60.5, 1_900, 3)
    assert read(lines, "Manual_Frequency_Restoration_Reserve.csv").table is None


def test_regelleistung_bids_per_hour_signed_and_german(read):
    lines = [
        "DATE_FROM;TYPE_OF_RESERVES;PRODUCT;CAPACITY_PRICE_[EUR/MW];ENERGY_PRICE_[EUR/MWh];"
        "ENERGY_PRICE_PAYMENT_DIRECTION;OFFERED_CAPACITY_[MW];ALLOCATED_CAPACITY_[MW];COUNTRY",
        "2019-10-27;aFRR;POS_00_04;20;50;GRID_TO_PROVIDER;9;5;DE",
        "2019-10-27;aFRR;POS_04_08;20;50;PROVIDER_TO_GRID;9;6;DE",
        "2019-03-31;aFRR;NEG_00_04;21;50;GRID_TO_PROVIDER;9;7;DE",
        "2019-03-31;aFRR;NEG_20_24;20;50;PROVIDER_TO_GRID;9;8;DE",
        "2019-03-31;aFRR;NEG_20_24;20;50;PROVIDER_TO_GRID;9;9;AT",
        "2019-03-31;aFRR;NEG_20_24;20;50;PROVIDER_TO_GRID;9;0;DE",
    ]
    assert [(f"{start:%d %H}", f"{end:%H}", *rest) for start, end, *rest in read(lines).afrr_bids.rows()] == [
        ("26 22", "03", "up", 5, 4, 50),
        ("27 03", "07", "up", 6, 5, -50),
        ("30 23", "02", "down", 7, 7, -50),
        ("31 18", "22", "down", 8, 5, 50),
    ]


def test_regelleistung_volume_is_demand_plus_net_export(save):
    row = "2024-01-01;POS_00_04"
    tenders = save(["DATE_FROM;PRODUCT;GERMANY_BLOCK_DEMAND_[MW]", f"{row};1900"], "tenders.csv")
    headings = (
        "DATE_FROM;PRODUCT;GERMANY_MARGINAL_CAPACITY_PRICE_[(EUR/MW)/h];GERMANY_IMPORT(-)_EXPORT(+)_[MW]"
    )
    results = save([headings, f"{row};6;-20", "2024-01-01;POS_04_08;n.a.;n.a."], "results.csv")
    rows = cells(import_files([tenders, results]), "afrr_up_demand_mw", "afrr_up_capacity_price")
    assert (len(rows), rows[0]) == (4, ("31 23:00", 1_880, 6))


def test_netztransparenz_zone_holds_for_the_start(read):
    lines = ["Datum;Zeitzone;von;bis;Einheit;reBAP unterdeckt;reBAP ueberdeckt"]
    lines += ["27.10.2024;CEST;02:45;02:00;EUR/MWh;9,5;1,5", "27.10.2024;CET;02:00;02:15;EUR/MWh;1.200,5;2"]
    rows = cells(read(lines), "imbalance_short_price", "imbalance_long_price")
    assert rows == [("27 00:45", 9.5, 1.5), ("27 01:00", 1_200.5, 2)]


def test_energy_charts_units_row(read):
    lines = ["Date (GMT+2),Load,Day Ahead Auction (DE-LU)", ',Power (GW),"Price (EUR/MWh, EUR/tCO2)"']
    assert cells(read([*lines, "2025-09-22T00:00+02:00,41.5,80"]), "load_mw", PRICE) == [
        ("21 22:00", 41_500, 80)
    ]


def test_elexon_periods_and_frequency(read):
    lines = ["Settlement Date,Settlement Period,System Sell Price(£/MWh),System Buy Price(£/MWh)"]
    rows = cells(
        read([*lines, "27/10/2019,1,5,6", "27/10/2019,50,7,8"]),
        "imbalance_long_price",
        "imbalance_short_price",
    )
    assert rows == [("26 23:00", 5, 6), ("27 23:30", 7, 8)]
    with pytest.raises(InputError, match=r"row 2: '47'.*not a period of that day"):
        read([*lines, "31/03/2019,47,5,6"])
    frequency = read(["HDR,SYSTEM FREQUENCY DATA", "FREQ,20190809155345,49.125", "FTR,1"]).frequency
    assert frequency.rows() == [(datetime(2019, 8, 9, 15, 53, 45, tzinfo=UTC), 49.125)]
