import contextlib
import gzip
import io
import zipfile

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from vppsim.data import InputError, import_files
from vppsim.data.readers.grids import archives

TABLE = b"time,day_ahead_price\n2024-01-01T00:00Z,50\n"
SAMPLES = [
    "time;day_ahead_price;wind_pu\n13.01.2024 00:00;50,5;0,1\n13.01.2024 01:00;1.051,5;0,2\n",
    "date,hour,load_mw\n2024-01-13,0,5\n2024-01-13,1,6\n",
    "start,end,direction,volume_mw,capacity_price,energy_price\n2024-01-13T00:00Z,2024-01-13T04:00Z,up,5,1,2\n",
    "MARGINALPDBC;\n2024;01;13;23;1;2;\n2024;01;13;24;1;2;\n*\n",
    "OMIE - Mercado;;;13/01/2024;Precio del mercado diario;\n;1;2;\nPrecio marginal español;1,5;2,5;\n",
    "Hora;Fecha;Pais;Tipo Oferta;Energía Compra/Venta;Precio Compra/Venta;Ofertada (O)/Casada (C)\n"
    "1;13/01/2024;MI;C;1,0;2,0;O\n",
    "id;name;geoid;geoname;value;datetime\n600;Spot;3;España;5;2024-01-13T00:00:00+01:00\n",
    '{"indicator": {"id": 600, "values": [{"value": 5, "datetime": "2024-01-13T00:00:00Z"}]}}',
    "MTU (CET),Area,Sequence,Day-ahead Price (EUR/MWh)\n13/01/2024 00:00 - 13/01/2024 01:00,BZN|ES,1,5\n",
    "Datum von;Datum bis;Frankreich [€/MWh];Polen [€/MWh]\n13.01.2024 00:00;13.01.2024 01:00;5;-\n",
    "DATE_FROM;TYPE_OF_RESERVES;PRODUCT;CAPACITY_PRICE_[EUR/MW];ALLOCATED_CAPACITY_[MW];COUNTRY\n"
    "2024-01-13;aFRR;POS_00_04;4;5;DE\n2024-01-13;mFRR;NEG_04_08;4;5;DE\n",
    "Datum;Zeitzone;von;bis;Einheit;reBAP unterdeckt\n13.01.2024;UTC;00:00;00:15;EUR/MWh;5,5\n",
    "Date (GMT+1),Load\n,Power (MW)\n2024-01-13T00:00+01:00,5\n",
    "Settlement Date,Settlement Period,System Sell Price,System Buy Price\n13/01/2024,1,5,6\n",
    "HDR,SYSTEM FREQUENCY DATA\nFREQ,20240113000000,50.1\nFTR,1\n",
]


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_archives_are_read_whatever_their_names(read):
    later = TABLE.replace(b"T00", b"T01").replace(b"50", b"60")
    litter = {"__MACOSX/._a": b"\x00", "README.txt": b"Prices", "terms.pdf": b"%PDF\x00"}
    imported = read(zipped(a=gzip.compress(TABLE), b=zipped(c=later), **litter), "download")
    assert imported.table["day_ahead_price"].to_list() == [50, 60]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"<!DOCTYPE html><html>Log in</html>", "web page"),
        (bytes(range(256)), "not a text file"),
        (b"PAR1 cut short", "not a readable Parquet file"),
        (zipped(a=TABLE)[:60], "cannot be unpacked"),
        (gzip.compress(TABLE)[:30], "cannot be unpacked"),
        (zipped(), "empty archive"),
        (zipped(**{"xl/workbook.xml": b"?"}), "not a readable workbook"),
        (zipped(a=zipped(b=zipped(c=zipped(d=zipped(e=TABLE))))), "archives; unpack them first"),
        (zipped(inner=TABLE.replace(b"50", b"x")), "data.csv/inner, row 2"),
        (b"time" + b",a" * 3_000, "limits are 2,000 columns"),
        (b'{"indicator": {"id"', "not whole JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_refused_by_name(read, content, message):
    with pytest.raises(InputError, match=message) as error:
        read(content)
    assert str(error.value).startswith("data.csv")


def test_sizes_past_the_limits_are_refused(read, save, monkeypatch):
    workbook = io.BytesIO()
    with xlsxwriter.Workbook(workbook) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "time")
        sheet.write("XFD1048576", 1)
    with pytest.raises(InputError, match="1,048,576 rows and 16,384 columns"):
        read(workbook.getvalue())
    with pytest.raises(InputError, match="look for a stray time stamp"):
        read(TABLE + b"2024-01-01T00:00:01Z,50\n2025-01-01T00:00Z,50\n")
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 2_000_000)
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 3_000_000)
    large = b" " * 2_000_001
    for content in (large, gzip.compress(large), zipped(a=large)):
        with pytest.raises(InputError, match="the limit is 2 MB"):
            read(content)
    with pytest.raises(InputError, match="unpacks to more than 3 MB"):
        read(zipped(a=large, b=large))


def test_the_problems_of_several_files_come_together(save):
    with pytest.raises(InputError) as error:
        import_files([save(b"", "a.csv"), save(TABLE, "b.csv"), save(b"", "c.csv")])
    assert [problem[:5] for problem in error.value.problems] == ["a.csv", "c.csv"]


def test_a_parquet_column_of_another_type_is_refused(read):
    for frame in ({"time": [[1]], "load_mw": [1]}, {"time": ["2024-01-13T00:00Z"], "load_mw": [[1]]}):
        pl.DataFrame(frame).write_parquet(buffer := io.BytesIO())
        with pytest.raises(InputError, match="row 1"):
            read(buffer.getvalue())


@pytest.mark.parametrize("sample", [sample for sample in SAMPLES[6:-1] if not sample.startswith("{")])
def test_a_publishers_file_may_be_saved_again(read, sample):
    header, rows = sample.split("\n", 1)
    original, resaved = read(sample), read(f"Our copy\n{header.swapcase()}\n{rows}Checked\n".encode("utf-16"))
    assert resaved.summary.lower() == original.summary.lower()
    assert "nothing" not in original.summary


def test_a_damaged_byte_is_not_taken_for_a_code_page(read):
    with pytest.raises(InputError, match="line 2: this is not readable text"):
        read("März\n".encode() + b"\xe9\n" + TABLE)


@settings(max_examples=3 * settings.default.max_examples)
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(
        st.tuples(st.integers(0, 200), st.integers(0, 25), st.text('0129;,.:-"\n x', max_size=3)),
        min_size=1,
        max_size=2,
    ),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, sample, edits):
    for back, length, text in edits:
        at = max(len(sample) - back, 0)
        sample = sample[:at] + text + sample[at + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(sample, encoding="utf-8")
    with contextlib.suppress(InputError):
        assert import_files(path, time_zone="Europe/Madrid").summary.startswith("Files\n  damaged.csv: ")
