"""Files as people save them give the clean frame, or a message that names the cause."""

import gzip
import io
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_statistics, lm
from hypothesis import given, settings
from hypothesis import strategies as st

import panelcoint_sm as pc

NAMES = {"AUS": "Côte d'Ivoire", "BEL": "Korea, Rep.", "CAN": "NA", "DEU": "Curaçao"}


@pytest.fixture
def clean(data):
    frame = (data.rename(index=NAMES, level=0) * [1, 1000, 1]).round(4)
    frame.iloc[0, 0] = np.nan
    return frame.sort_index()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "panel"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pc.read_panel(path, **options)

    return read


def assert_same(frame, clean):
    assert frame.index.tolist() == clean.index.tolist()
    np.testing.assert_array_equal(frame[clean.columns].to_numpy(float), clean)
    assert_same_statistics(lm(frame), lm(clean))


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def zipped(files):
    def write(stream):
        with zipfile.ZipFile(stream, "w") as archive:
            for name, text in files.items():
                archive.writestr(name, text)

    return saved(write)


def grouped(frame, thousands, decimal, sep):
    marks = str.maketrans({",": thousands, ".": decimal})
    return frame.map(lambda v: f"{v:,.4f}".translate(marks), na_action="ignore").to_csv(sep=sep)


def workbook(frame):
    def write(stream):
        with pd.ExcelWriter(stream, engine="openpyxl") as book:
            pd.DataFrame([["About this file"]]).to_excel(book, sheet_name="Notes")
            frame.reset_index().to_excel(
                book, sheet_name="Panel", startrow=3, startcol=1, index=False, na_rep=".."
            )
            book.sheets["Panel"]["A1"] = "Table 1"

    return saved(write)


FILES = {
    "plain": lambda d: d.to_csv(),
    "tabs": lambda d: d.to_csv(sep="\t"),
    "bars": lambda d: d.to_csv(sep="|"),
    "spaces": lambda d: d.to_csv(sep=" ", na_rep="."),
    "decimal comma": lambda d: d.to_csv(sep=";", decimal=","),
    "quoted decimal comma": lambda d: d.to_csv(decimal=","),
    "thousands": lambda d: grouped(d, ",", ".", ","),
    "German thousands": lambda d: grouped(d, ".", ",", ";"),
    "French thousands": lambda d: grouped(d, "\u202f", ",", ";"),
    "Swiss thousands": lambda d: grouped(d, "'", ".", "\t"),
    "typographic minus": lambda d: d.to_csv().replace("-", "\u2212"),
    "losses in brackets": lambda d: re.sub(r"-([\d.]+)", r"(\1)", d.to_csv()),
    "Excel's hint": lambda d: "sep=;\n" + d.to_csv(sep=";"),
    **{
        name: lambda d, name=name: d.to_csv().encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
    "Windows line ends": lambda d: d.to_csv(lineterminator="\r\n"),
    "old Mac line ends": lambda d: d.to_csv(lineterminator="\r"),
    "title": lambda d: 'Table 1, annual data\n"Updated","2020"\n\n' + d.to_csv(),
    "empty rows": lambda d: d.to_csv().replace("\nESP", "\n\n,,,,\nESP"),
    "footnotes": lambda d: (
        d.to_csv() + "\nSource: our own, revised\nLast Updated: 01/02/2020,,,,\n"
    ),
    "units": lambda d: d.to_csv().replace("\n", "\n,,log,dollars,log\n", 1),
    "joined": lambda d: d.iloc[:80].to_csv() + d.iloc[80:].to_csv(),
    "padded": lambda d: d.to_csv(sep=";").replace(";", " ; "),
    "trailing separator": lambda d: d.to_csv().replace("\n", ",\n"),
    "row numbers": lambda d: d.reset_index().to_csv(),
    "time first": lambda d: d.swaplevel().sort_index().to_csv(),
    "keys last, shuffled": lambda d: d.reset_index().iloc[::-1, ::-1].to_csv(index=False),
    "odd names": lambda d: d.rename_axis(["who", "when"]).to_csv(),
    "float years": lambda d: d.rename(index=float, level=1).to_csv(),
    **{
        f"missing as {mark}": lambda d, mark=mark: d.to_csv(na_rep=mark)
        for mark in ["..", ".", "NA", "n/a", "#N/A", "-", ":", "NaN"]
    },
    "gzip": lambda d: gzip.compress(d.to_csv().encode()),
    "xlsx": workbook,
    "xlsx with merged cells": lambda d: saved(lambda f: d.to_excel(f, engine="openpyxl")),
    "Stata": lambda d: saved(lambda f: d.to_stata(f, version=118)),
    "old Stata": lambda d: saved(lambda f: d.to_stata(f, version=114)),
    "Parquet": lambda d: saved(d.to_parquet),
    "Parquet, time first": lambda d: saved(d.swaplevel().to_parquet),
    "Parquet, no index": lambda d: saved(d.reset_index().to_parquet),
}


@pytest.mark.parametrize("kind", FILES)
def test_long_files(read, clean, kind):
    assert_same(read(FILES[kind](clean)), clean)


def by_year(clean, year="{}"):
    table = clean.rename_axis(columns="series").unstack("year").stack("series", future_stack=True)
    countries, series = (table.index.get_level_values(level) for level in (0, 1))
    codes = [f"C{number}" for number in pd.factorize(countries)[0]]
    return table.rename(columns=year.format).reset_index(drop=True), countries, codes, series


def world_bank(clean):
    table, countries, codes, series = by_year(clean)
    labels = {"Country Name": countries, "Country Code": codes, "Indicator Name": series}
    labels = pd.DataFrame(labels | {"Indicator Code": "NY." + series.str.upper()})
    title = '\ufeff"Data Source","World Development Indicators",\n\n'
    title += '"Last Updated Date","2020-12-16",\n\n'
    return title + labels.join(table).to_csv(index=False, quoting=1).replace("\n", ",\n")


def databank(clean):
    table, countries, codes, series = by_year(clean, "{0} [YR{0}]")
    labels = {"Series Name": series, "Series Code": "NY." + series, "Country Name": countries}
    return pd.DataFrame(labels | {"Country Code": codes}).join(table)


FOOTER = (
    ",,,\n,,,\nData from database: World Development Indicators,,,\nLast Updated: 12/16/2020,,,\n"
)
WIDE = {
    "download": world_bank,
    "zipped download": lambda d: zipped({"API_2.csv": world_bank(d), "Metadata_API_2.csv": "a"}),
    "DataBank": lambda d: databank(d).to_csv(index=False, na_rep="..") + FOOTER,
    "DataBank xlsx": lambda d: saved(
        lambda f: databank(d).to_excel(
            f, sheet_name="Data", index=False, na_rep="..", engine="openpyxl"
        )
    ),
    "DataBank, series in columns": lambda d: (
        d.reset_index()
        .rename(columns={"country": "Country Name", "year": "Time"})
        .assign(**{"Time Code": lambda t: "YR" + t["Time"].astype(str)})
        .to_csv(index=False, na_rep="..")
        + FOOTER
    ),
    "a series spelled two ways": lambda d: (
        world_bank(d).replace('"x"', '"X "').replace('"X "', '"x"', 1)
    ),
    "one value a row": lambda d: d.melt(ignore_index=False, var_name="indicator").to_csv(),
    "any name for the series": lambda d: (
        d.rename_axis(columns="what").unstack("year").stack("what", future_stack=True).to_csv()
    ),
}


@pytest.mark.parametrize("kind", WIDE)
def test_the_world_banks_layouts(read, clean, kind):
    assert_same(read(WIDE[kind](clean)), clean)


def test_one_variable_with_a_column_for_each_year(read, clean):
    frame = read(clean["x"].unstack("year").to_csv())
    pd.testing.assert_series_equal(
        frame["value"], clean["x"].rename("value"), check_index_type=False
    )
    assert read(world_bank(clean), entity="Country Code").index[0] == ("C0", 1980)


@pytest.mark.parametrize(
    ("unit", "frequency", "first"),
    [
        ("ty", "YS", 1961),
        ("tq", "QS", pd.Period("1961Q1")),
        ("tm", "MS", pd.Period("1961-01")),
        ("th", "6MS", "1961h1"),
        ("tw", "7D", "1961w1"),
        ("td", "D", pd.Timestamp("1961")),
    ],
)
def test_statas_date_formats(read, clean, unit, frequency, first):
    table = clean.reset_index().astype({"country": "category"})
    table["year"] = pd.date_range("1961", periods=40, freq=frequency)[table["year"] - 1980]
    frame = read(saved(lambda f: table.to_stata(f, convert_dates={"year": unit}, version=118)))
    assert frame.index[0] == ("Curaçao", first)
    assert_same_statistics(lm(frame), lm(clean))


def test_text_labels_stay_and_are_in_the_order_of_time(read, clean):
    months = {1980 + t: f"{2000 + t // 12}m{t % 12 + 1}" for t in range(40)}
    frame = read(clean.rename(index=months, level=1).sort_index().to_csv())
    assert frame.loc["NA"].index.tolist() == list(months.values())


def test_codes_with_leading_zeros_stay_text(read):
    rows = [f"{code},{year},1.5" for code in ("01", "1", "10") for year in (2000, 2001)]
    assert read("\n".join(["id,year,y", *rows])).index.levels[0].tolist() == ["01", "1", "10"]


def test_another_code_page_is_detected_and_mentioned(read, clean):
    names = ["Россия", "Украина", "Беларусь", "Казахстан", "Германия", "Франция"]
    renamed = clean.rename(index=dict(zip(clean.index.levels[0], names, strict=True)), level=0)
    content = renamed.to_csv().encode("cp1251")
    with pytest.warns(pc.PanelDataWarning, match="read as cp1251"):
        assert set(read(content).index.levels[0]) == set(names)
    assert set(read(content, encoding="cp1251").index.levels[0]) == set(names)


def small(values, sep=",", header="country,year,y"):
    keys = [("A", "2000"), ("A", "2001"), ("B", "2000"), ("B", "2001")]
    rows = [sep.join([*key, value]) for key, value in zip(keys, values, strict=True)]
    return "\n".join([header.replace(",", sep), *rows])


def test_the_decimal_option_settles_an_ambiguous_mark(read):
    content = small(["987", "1.234", "2.500", "12"], ";")
    with pytest.raises(pc.PanelDataError, match="ambiguous.*'1.234' in row 3.*decimal="):
        read(content)
    assert read(content, decimal=",")["y"].tolist() == [987, 1234, 2500, 12]
    assert read(content, decimal=".")["y"].tolist() == [987, 1.234, 2.5, 12]


def test_stray_text_is_reported_when_its_column_is_used(read, clean):
    spoiled = clean.astype({"z": object})
    spoiled.loc[("ESP", 1990), "z"] = "see note"
    frame = read(spoiled.to_csv())
    assert_same_statistics(lm(frame), lm(clean))
    with pytest.raises(pc.PanelDataError, match="'see note' for entity ESP in period 1990"):
        lm(frame, "y ~ z")


def test_a_missing_value_code_in_a_file(read, clean):
    with pytest.warns(pc.PanelDataWarning, match="y is -9999"):
        read(clean.to_csv(na_rep="-9999"))


VALUES = ["1.5", "2.5", "3.5", "4.5"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table"),
        ("country,year,y\n", "no table"),
        (bytes(range(256)), "not CSV"),
        (small(VALUES).replace("A", "Å").encode() + b"\xe9", "Line 5 is not valid utf-8"),
        (b"PK\x03\x04 and no more", "damaged"),
        (zipped({"a.csv": "", "b.csv": ""}), "a.csv, b.csv. Unpack"),
        (small(VALUES).split("\n", 1)[1], "no header"),
        (small(VALUES, header="country,,y"), "no header"),
        (small(VALUES, header="country,year,year"), "Several columns are named year"),
        (small(VALUES).replace("2.5", "2,5"), "Row 3 has a value in a column without a name"),
        (small(["1.5", "2,5", "3", "4"], ";"), "point .'1.5' in row 2.*comma .'2,5' in row 3"),
        (small(VALUES).replace("B,2000", '"B,2000'), "quotation mark"),
        (small(VALUES) + "\nB,2001,7", "duplicate rows for entity B in period 2001"),
        (small(VALUES) + "\nB,,7", "Row 6 has no year"),
        (small(VALUES).replace("B,2001", "b,2001") + "\nA,2002,1\nB,2002,1", "letter case"),
        (small(VALUES, header="a,b,y").replace("200", ""), "Name it with time=.*a, b, y"),
        ("p,q,year,y\nA,C,2000,1\nA,D,2001,1\nB,D,2000,1\nB,C,2001,1", "any of p, q.*entity="),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_files_that_are_refused(read, content, message):
    with pytest.raises(pc.PanelDataError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"entity": "Country"}, "Did you mean 'country'"),
        ({"entity": "year", "time": "year"}, "must differ"),
        ({"decimal": ";"}, "decimal=';'"),
        ({"encoding": "klingon"}, "encoding='klingon'"),
        ({"sheet": "Data"}, "not a workbook"),
    ],
)
def test_bad_option(read, options, message):
    with pytest.raises(pc.SpecificationError, match=message):
        read(small(VALUES), **options)


def test_two_panels_in_a_workbook(read, clean):
    def write(stream):
        with pd.ExcelWriter(stream, engine="openpyxl") as book:
            (2 * clean).to_excel(book, sheet_name="Old")
            clean.to_excel(book, sheet_name="New")

    with pytest.raises(pc.PanelDataError, match="Old, New. Choose with sheet="):
        read(saved(write))
    assert_same(read(saved(write), sheet="New"), clean)


@pytest.mark.slow
@settings(max_examples=60)
@given(
    names=st.lists(
        st.text("abcNA é,;\"'-", min_size=1).map("N{}x".format),
        min_size=2,
        max_size=4,
        unique_by=lambda name: name.lower().replace(" ", ""),
    ),
    seed=st.integers(0, 10**6),
    marks=st.sampled_from(
        [(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (",", ",")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    end=st.sampled_from(["\n", "\r\n"]),
    title=st.sampled_from(["", "A title\n", "A title; with, marks\n\n"]),
    missing=st.sampled_from(["", "..", "NA"]),
)
def test_any_dialect_round_trips(names, seed, marks, encoding, end, title, missing):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([sorted(names), range(1995, 2003)], names=["firm", "year"])
    values = rng.standard_normal((len(index), 2)) * 10.0 ** rng.integers(-8, 9, (len(index), 2))
    frame = pd.DataFrame(values, index, ["y", "real price"]).mask(rng.random(values.shape) < 0.1)
    text = frame.sample(frac=1, random_state=rng).to_csv(
        sep=marks[0], decimal=marks[1], lineterminator=end, na_rep=missing
    )
    found = pc.read_panel(io.BytesIO((title + text).encode(encoding)))
    pd.testing.assert_frame_equal(
        found, frame, check_exact=True, check_index_type=False, check_column_type=False
    )


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.integers(0, 70), st.sampled_from([*list(',;\n"0.A \t-'), ""])), max_size=6
    )
)
def test_a_damaged_file_is_read_or_refused(edits):
    text = small(VALUES)
    for position, character in edits:
        text = text[:position] + character + text[position + 1 :]
    try:
        frame = pc.read_panel(io.StringIO(text))
    except pc.PanelDataError:
        return
    assert frame.index.nlevels == 2
    assert frame.index.is_unique


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("parity.csv", ["country", "time"]),
        ("pass_through.csv", ["unit", "month"]),
        ("health_spending.csv", ["ctr", "year"]),
        ("produc.csv", ["state", "year"]),
        ("penn_real_rates.csv", ["country", "year"]),
        ("stata_wide.csv", ["id", "t"]),
    ],
)
def test_real_files(shared, name, keys):
    table = shared(name)
    frame = pc.read_panel(io.StringIO(table.to_csv(index=False)))
    assert frame.index.names == keys
    pd.testing.assert_frame_equal(
        frame,
        table.set_index(keys).sort_index(),
        check_dtype=False,
        check_index_type=False,
        check_column_type=False,
    )
