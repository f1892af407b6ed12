"""Random panels, written in each layout as agencies and people do, and read back."""

import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
from hypothesis import given, settings
from hypothesis import strategies as st

import panelcoint_sm as pc

COUNTRIES = ["Chile", "Côte d'Ivoire", "Korea, Rep.", "New Zealand", "Norway", "Peru", "Togo"]
CODES = dict(zip(COUNTRIES, ["CHL", "CIV", "KOR", "NZL", "NOR", "PER", "TGO"], strict=True))
VARIABLES = ["output", "real wage", "co2"]


def panel(seed=0, n=4, t=6, k=2, missing=0.0):
    rng = np.random.default_rng(seed)
    countries, first = (
        sorted(rng.choice(COUNTRIES, n, replace=False).tolist()),
        rng.integers(1950, 2010),
    )
    index = pd.MultiIndex.from_product(
        [countries, range(first, first + t)], names=["country", "year"]
    )
    values = (rng.standard_normal((n * t, k)) * 10.0 ** rng.integers(0, 5, k)).round(2)
    holes = rng.random(values.shape) < missing
    holes[::t] = holes[:t] = False  # Every series and every period has a number.
    return pd.DataFrame(values, index, VARIABLES[:k]).mask(holes)


def tidy(frame):
    table = (
        frame.rename_axis(columns="name").stack(future_stack=True).rename("number").reset_index()
    )
    return table.assign(code=table["country"].map(CODES), key=table["name"].str.upper().str[:3])


def wide(frame):
    table = tidy(frame).set_index(["code", "country", "key", "name", "year"])["number"].unstack()
    return table.index.to_frame(index=False), table.reset_index(drop=True)


def csv(table, **options):
    return table.to_csv(**{"index": False, **options}).encode()


def rows_of(table):
    return [
        list(table.columns),
        *table.astype(object).where(table.notna(), None).to_numpy().tolist(),
    ]


def xlsx(sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows_of(rows) if isinstance(rows, pd.DataFrame) else rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def eurostat_tsv(frame):
    keys, values = wide(frame)
    flagged = values.map(lambda v: ": z" if np.isnan(v) else f"{v} {'bep'[int(v) % 3] * (v > 0)}")
    key = ("A," + keys["name"] + ",NSA," + keys["country"].str.replace(",", ";")).rename(
        "freq,indic,s_adj,geo\\TIME_PERIOD"
    )
    return csv(key.to_frame().join(flagged.add_suffix(" ")), sep="\t")


def sdmx(frame):
    own = tidy(frame)
    columns = {"DATAFLOW": "A:B(1.0)", "REF_AREA": own["code"], "Reference area": own["country"]}
    columns |= {"FREQ": "A", "TRANSACTION": own["key"], "Transaction": own["name"]}
    columns |= {"TIME_PERIOD": own["year"], "Time period": "", "OBS_VALUE": own["number"]}
    columns |= {"OBS_STATUS": np.where(own["number"] > 0, "A", "P"), "UNIT_MULT": 6, "DECIMALS": 2}
    return csv(pd.DataFrame(columns))


def faostat_long(frame):
    own = tidy(frame)
    number = {name: 4 + 7 * own[name].factorize()[0] for name in ("country", "name")}
    columns = {"Domain Code": "QCL", "Domain": "Crops", "Area Code (M49)": number["country"]}
    columns |= {"Area": own["country"], "Element Code": 5510, "Element": "Production"}
    columns |= {"Item Code (CPC)": number["name"], "Item": own["name"], "Year Code": own["year"]}
    columns |= {"Year": own["year"], "Unit": own["key"].str.lower(), "Value": own["number"]}
    table = pd.DataFrame(columns).assign(Flag=np.where(own["number"] > 0, "A", "E"), Note="")
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("Crops_E_All_Data_(Normalized).csv", csv(table))
        archive.writestr("Crops_E_Flags.csv", "Flag,Description")
        archive.writestr("Crops_E_AreaCodes.csv", "Area Code,Area")
    return stream.getvalue()


def faostat_wide(frame):
    keys, values = wide(frame)
    columns = {"Area Code": 1 + keys["country"].factorize()[0], "Area": keys["country"]}
    columns |= {"Item": "Wheat", "Element": keys["name"], "Unit": "t"}
    for year in values:
        columns |= {f"Y{year}": values[year], f"Y{year}F": "A", f"Y{year}N": ""}
    return csv(pd.DataFrame(columns))


def imf_outlook(frame):
    keys, values = wide(frame)
    columns = {"WEO Country Code": 111 + keys["country"].factorize()[0], "ISO": keys["code"]}
    columns |= {"WEO Subject Code": keys["key"], "Country": keys["country"]}
    columns |= {"Subject Descriptor": keys["name"], "Units": keys["code"] + " money"}
    columns |= {"Country/Series-specific Notes": "From " + keys["code"] + keys["key"]}
    table = pd.DataFrame(columns).join(values.map("{:,.3f}".format).replace("nan", "n/a"))
    text = table.assign(**{"Estimates Start After": 2019}).to_csv(sep="\t", index=False)
    return (text + "\nInternational Monetary Fund\n").encode("utf-16-le")


def imf_portal(frame):
    keys, values = wide(frame)
    columns = {"DATASET": "IMF:X", "SERIES_CODE": keys["code"] + "." + keys["key"] + ".A"}
    columns |= {"OBS_MEASURE": "OBS_VALUE", "COUNTRY": keys["country"], "INDICATOR": keys["name"]}
    return csv(pd.DataFrame(columns).assign(FREQUENCY="Annual", SCALE="Units").join(values))


def imf_with_status_rows(frame):
    keys, values = wide(frame)
    labels = keys[["country", "name"]].set_axis(["Country Name", "Indicator Name"], axis=1)
    status = labels.assign(Attribute="Status").join(values.map(lambda v: "K" if v > 9 else ""))
    return csv(pd.concat([labels.assign(Attribute="Value").join(values), status]).sort_index())


def by_columns(frame, level, name):
    table = frame.unstack(level)
    return table.set_axis([name.format(*pair) for pair in table.columns], axis=1).reset_index()


def blocks(frame, repeat_header):
    rows = [] if repeat_header else [["year", *frame]]
    for country, own in frame.groupby("country"):
        rows += [[country], *rows_of(own.droplevel(0).reset_index())[not repeat_header :], []]
    return xlsx({"a": rows})


def with_total(frame):
    keys, values = wide(frame)
    table = keys[["country", "name"]].rename(columns={"name": "series"}).join(values)
    total = table.groupby("series", as_index=False).sum(numeric_only=True).assign(country="Total")
    return csv(pd.concat([table, total]).assign(Average=1.5))


def two_header_rows(frame, level, form):
    stream = io.BytesIO()
    getattr(frame.unstack(level), form)(stream)
    return stream.getvalue()


def from_r(frame):
    stream = io.BytesIO()
    table = frame.reset_index().astype({"country": "category"})
    table.columns = table.columns.astype(object)
    rdata.unparser.unparse_fileobj(stream, rdata.conversion.convert_python_to_r_data(table))
    return stream.getvalue()


def each(frame, level):
    return {str(key): own.droplevel(level).reset_index() for key, own in frame.groupby(level)}


ALL = {"sheet": "all"}
LAYOUTS = {
    "Eurostat's TSV": (eurostat_tsv, {}),
    "SDMX, as from the OECD": (sdmx, {}),
    "FAOSTAT, long": (faostat_long, {}),
    "FAOSTAT, wide": (faostat_wide, {}),
    "the IMF's outlook": (imf_outlook, {}),
    "the IMF's portal": (imf_portal, {}),
    "the IMF's rows of status": (imf_with_status_rows, {}),
    "any name for the variable": (lambda d: csv(tidy(d).iloc[:, :4]), {}),
    "variable and year": (lambda d: csv(by_columns(d, "year", "{}_{}")), {}),
    "year and variable": (lambda d: csv(by_columns(d, "year", "{1} {0}")), {}),
    "variable and year in brackets": (lambda d: csv(by_columns(d, "year", "{} ({})")), {}),
    "entity and variable": (lambda d: csv(by_columns(d, "country", "{1}_{0}")), {}),
    "variable and entity": (lambda d: csv(by_columns(d, "country", "{0}: {1}")), {}),
    "variables above years": (lambda d: two_header_rows(d, "year", "to_csv"), {}),
    "variables above years, merged": (lambda d: two_header_rows(d, "year", "to_excel"), {}),
    "variables above entities": (lambda d: two_header_rows(d, "country", "to_csv"), {}),
    "variables above entities, merged": (lambda d: two_header_rows(d, "country", "to_excel"), {}),
    "names on their own rows": (lambda d: blocks(d, False), {}),
    "a block for each entity": (lambda d: blocks(d, True), {}),
    "a total and a column of means": (with_total, {}),
    "years with marks": (
        lambda d: csv(d.rename(index=lambda y: f"{y}{' (p)' * (y % 2)}", level=1), index=True),
        {},
    ),
    "currency": (lambda d: csv(d.map("${:,.2f}".format, na_action="ignore"), index=True), {}),
    "per cent": (
        lambda d: csv(
            d.map(lambda v: f"{v} %".replace(".", ","), na_action="ignore"), index=True, sep=";"
        ),
        {},
    ),
    "a sheet for each entity": (lambda d: xlsx(each(d, "country")), ALL),
    "a wide sheet for each entity": (
        lambda d: xlsx(
            {
                c: own.droplevel(0).T.rename_axis("Indicator").reset_index()
                for c, own in d.groupby("country")
            }
        ),
        ALL,
    ),
    "a sheet for each year": (lambda d: xlsx(each(d, "year")), ALL),
    "a wide sheet for each variable": (
        lambda d: xlsx({v: d[v].unstack().reset_index() for v in d}),
        ALL,
    ),
    "a long sheet for each variable": (
        lambda d: xlsx({v: d[v].dropna().reset_index() for v in d}),
        ALL,
    ),
    "a sheet of entities for each variable": (
        lambda d: xlsx({v: d[v].unstack(0).reset_index() for v in d}),
        ALL | {"layout": "entity_columns"},
    ),
    "R": (from_r, {}),
}


def read(content, **options):
    """The frame, and the warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        frame = pc.read_panel(
            io.BytesIO(content.encode() if isinstance(content, str) else content), **options
        )
    assert all(own.category is pc.PanelDataWarning for own in caught)
    return frame, "\n".join(str(own.message) for own in caught)


def assert_same(frame, clean):
    frame, clean = frame.dropna(how="all"), clean.dropna(how="all")
    assert [(str(e).replace(";", ","), t) for e, t in frame.index] == clean.index.tolist()
    assert sorted(frame.columns) == sorted(clean.columns)
    np.testing.assert_allclose(frame[clean.columns].to_numpy(float), clean, rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=4)
@given(
    st.integers(0, 10**6),
    st.integers(3, 7),
    st.integers(4, 12),
    st.integers(2, 3),
    st.sampled_from([0, 0.1]),
)
def test_a_layout_round_trips(layout, seed, n, t, k, missing):
    clean, (write, options) = panel(seed, n, t, k, missing), LAYOUTS[layout]
    assert_same(read(write(clean), **options)[0], clean)


def test_fred_needs_the_layout_that_its_error_names():
    text = "observation_date,CAUR,NYUR,TXUR\n2020-01-01,4.3,3.9,3.5\n2020-02-01,4.4,.,3.6\n"
    with pytest.raises(pc.PanelDataError, match="layout='entity_columns'"):
        read(text)
    frame, _ = read(text, layout="entity_columns")
    assert frame.loc["TXUR", "value"].to_dict() == {"2020-01-01": 3.5, "2020-02-01": 3.6}


def test_the_part_of_a_name_that_is_the_entity_can_be_chosen():
    text = "year,a_x,a_y,b_x,b_y\n2000,1,2,3,4\n2001,5,6,7,8"
    assert "entity=1" in read(text)[1]
    assert read(text, layout="entity_columns", entity=1)[0].loc[("y", 2001)].to_dict() == {
        "a": 6,
        "b": 8,
    }


@pytest.mark.parametrize("long", [False, True])
def test_several_frequencies(long):
    text = "country,2000,2000Q1,2000Q2,2001\nA,1,2,3,4\nB,5,6,7,8"
    if long:
        text = csv(pd.read_csv(io.StringIO(text)).melt("country", var_name="time"))
    with pytest.raises(pc.PanelDataError, match="frequency='annual'"):
        read(text)
    assert read(text, frequency="annual")[0].loc["B", "value"].to_dict() == {2000: 5, 2001: 8}
    assert read(text, frequency="quarterly")[0]["value"].tolist() == [2, 3, 6, 7]


@pytest.mark.parametrize(
    ("name", "parts", "first"),
    [
        ("month", [11, 12], "2000-11"),
        ("period", ["M01", "M02"], "2000-01"),
        ("when", ["Jan", "Feb"], "2000-01"),
        ("qtr", ["III", "IV"], "2000Q3"),
    ],
)
def test_a_year_and_its_part(name, parts, first):
    index = pd.MultiIndex.from_product(
        [["A", "B"], [2000, 2001], parts], names=["firm", "year", name]
    )
    content = pd.Series(np.arange(8) + 0.5, index, name="y").to_csv()
    for options in ({}, {"time": ["year", name]}):
        assert read(content, **options)[0].index[0] == ("A", pd.Period(first))


def test_a_month_that_is_only_the_end_of_a_fiscal_year():
    text = "firm,year,month,y\nA,2000,3,1.5\nA,2001,3,2.5\nB,2000,12,3.5\nB,2001,12,4.5"
    assert read(text)[0].index.names == ["firm", "year"]


def test_a_year_above_its_quarters():
    rows = [[None, 2000, None, 2001, None], ["country", "Q3", "Q4", "Q1", "Q2"]]
    frame, _ = read(xlsx({"a": [*rows, ["A", 1.5, 2, 3, 4], ["B", 5.5, 6, 7, 8]]}))
    assert frame.loc["B", "value"].tolist() == [5.5, 6, 7, 8]


def test_numbered_periods_in_the_header():
    frame, _ = read("id,y1,y2,y3\nA,1,2,3\nB,4,5,6", layout="period_columns")
    assert frame.loc["B", "y"].to_dict() == {1: 4, 2: 5, 3: 6}


def test_two_dimensions_name_a_variable_together():
    table = tidy(panel()).iloc[:, :4].set_axis(["geo", "time", "item", "value"], axis=1)
    frame, _ = read(csv(pd.concat([table.assign(unit="euro"), table.assign(unit="index")])))
    assert frame.columns.tolist() == [
        "output, euro",
        "real wage, euro",
        "output, index",
        "real wage, index",
    ]


def test_a_repeated_row_is_a_fault_even_if_a_remark_differs():
    table = panel(k=1).reset_index().assign(regime="peg")
    with pytest.raises(pc.PanelDataError, match="duplicate rows for entity"):
        read(csv(pd.concat([table, table[:1].assign(regime="float")])))


@pytest.mark.parametrize(
    ("name", "factor", "kept"),
    [("Total", 1, False), ("Total", 0.3, True), ("Alles", 1, True), ("World", 2, True)],
)
def test_an_entity_is_left_out_only_if_name_and_numbers_make_it_a_total(name, factor, kept):
    clean = panel()
    total = pd.concat({name: clean.groupby("year").sum() * factor}, names=["country"])
    frame, said = read(pd.concat([clean, total]).to_csv())
    assert name in said
    assert (name in frame.index) == kept


def test_scales_are_not_stripped_from_some_numbers_only():
    frame, _ = read(
        "id,year,y,z\nA,2000,1.5 m,2 bn\nA,2001,900 k,3 bn\nB,2000,2,4 bn\nB,2001,3,5 bn"
    )
    assert frame["y"].tolist() == ["1.5 m", "900 k", 2, 3]
    assert frame["z"].tolist() == [2, 3, 4, 5]


def test_a_sheet_with_a_fault_does_not_give_way_to_another():
    table = panel().reset_index()
    for fault in (
        pd.concat([table, table[:1].assign(year=None)]),
        table.rename(columns={"output": 7.5}),
    ):
        with pytest.raises(pc.PanelDataError, match="Sheet 'final'.*sheet='draft'"):
            read(xlsx({"final": fault, "draft": table}))


def test_other_sheets_with_numbers_are_mentioned():
    clean = panel()
    frame, said = read(
        xlsx({"panel": clean.reset_index(), "moments": clean.describe().reset_index()})
    )
    assert_same(frame, clean)
    assert "No panel was found in moments" in said


def test_drafts_are_not_joined():
    table = panel().reset_index()
    with pytest.raises(pc.PanelDataError, match="different values of output"):
        read(xlsx({"a": table, "b": table.assign(output=1)}), sheet="all")


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1250", "Jihočeský"), ("cp1257", "Rīga"), ("cp1254", "Muğla")]
)
def test_a_code_page_that_passes_for_western_is_mentioned(encoding, name):
    content = (
        panel()
        .rename(index=lambda own: name + own[:3].encode("ascii", "ignore").decode(), level=0)
        .to_csv()
        .encode(encoding)
    )
    assert "encoding=" in read(content)[1]
    assert read(content, encoding=encoding)[0].index[0][0].startswith(name)


def labelled():
    clean = panel().rename(columns={"real wage": "strikes"}).assign(strikes=np.arange(24) % 3)
    codes, countries = clean.index.get_level_values(0).factorize()
    labels = {"id": dict(enumerate(countries)), "strikes": {0: "None"}, "grade": {1: "a", 2: "a"}}
    clean = clean.assign(grade=np.arange(24) % 2 + 1, peg=np.arange(24) % 2)
    return (
        clean,
        clean.droplevel(0).reset_index().assign(id=codes),
        labels | {"peg": {0: "no", 1: "yes"}},
    )


def test_statas_value_labels_are_for_the_keys_alone():
    clean, table, labels = labelled()
    stream = io.BytesIO()
    table.to_stata(stream, value_labels=labels, write_index=False, version=118)
    assert_same(read(stream.getvalue())[0], clean)


def test_spsss_are_too(tmp_path):
    clean, table, labels = labelled()
    pyreadstat.write_sav(table, tmp_path / "a.sav", variable_value_labels=labels)
    assert_same(read((tmp_path / "a.sav").read_bytes())[0], clean)


def test_statas_encoded_periods():
    table = panel(t=4).reset_index()
    table["year"] = pd.Categorical(np.tile(["1999Q4", "2000Q1", "2000Q2", "2000Q3"], 4))
    stream = io.BytesIO()
    table.rename(columns={"year": "t", "real wage": "w"}).to_stata(
        stream, write_index=False, version=118
    )
    assert read(stream.getvalue())[0].index[0][1] == "1999Q4"
