"""The files in tests/cases, each with its right values in clean.csv; and the reader's limits."""

import gzip
import io
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import panelcoint_sm as pc
from panelcoint_sm.panel.time_labels import interpret
from panelcoint_sm.report.command import main

CASES = Path(__file__).parents[2] / "cases"

# The option that a case needs, and the error or warning that names it.
OPTIONS = {
    "comma_three_decimals": ({"decimal": ","}, "decimal=','"),
    "sheet_per_entity": ({"sheet": "all"}, "sheet='all'"),
    "sheet_per_variable": ({"sheet": "all"}, "sheet='all'"),
    "text_thousands_in_xlsx": ({"decimal": ","}, "decimal=','"),
    "two_entity_columns": ({"entity": ["exporter", "importer"]}, "=\\['exporter', 'importer'\\]"),
    "wrong_sheet": ({"sheet": "Final"}, "Final, old draft. Choose with sheet="),
}
WARNINGS = {
    "code_page": "read as cp1254",
    "column_per_entity": "variable gdp of the entity Northland",
    "eurostat_tsv": "stripped.*'b'",
    "eurostat_xlsx": "as the variables gdp, energy",
    "flags_on_numbers": "stripped.*'p' .as in '105.53 p'.*': c'",
    "marked_year_headers": "stripped.*'2020\\*'",
    "oecd_long": "Left out the column UNIT_MULT",
    "percent_currency": "stripped.*'%'",
    "serial_dates": "43466 is 2019-01-01",
    "sheet_per_entity": "each sheet as an entity",
    "sheet_per_variable": "as the variables gdp, energy",
    "summary_rows_in_wide": "Left out the summary row Total",
    "unnamed_label_columns": "choose with entity=",
    "weo_notes": "Left out the column Estimates Start After",
    "wrong_sheet": "Left out the row 58 .Mean.",
}


def path_of(name):
    return next((CASES / name).glob("input.*"))


def meant(frame):
    return frame.set_axis(frame.index.set_levels(interpret(frame.index.levels[1])[0], level=1))


@pytest.mark.parametrize("name", sorted(path.parent.name for path in CASES.glob("*/clean.csv")))
def test_case(name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        frame = meant(pc.read_panel(path_of(name), **OPTIONS.get(name, [{}])[0]))
    clean = meant(pd.read_csv(CASES / name / "clean.csv", index_col=[0, 1])).sort_index()
    dummies = ["2009", "2020"] if name == "year_dummies_in_long" else []
    assert frame.columns.tolist() == [*clean.columns, *dummies]
    assert frame.index.tolist() == clean.index.tolist()
    np.testing.assert_array_equal(frame[clean.columns].to_numpy(float), clean)
    assert len(caught) == (name in WARNINGS)
    assert all(
        pd.Series([str(own.message) for own in caught], dtype=str).str.contains(
            WARNINGS.get(name, "")
        )
    )


@pytest.mark.parametrize("name", OPTIONS)
def test_without_its_option_a_case_names_it(name):
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises((pc.PanelDataError, pc.PanelDataWarning), match=OPTIONS[name][1]),
    ):
        pc.read_panel(path_of(name))


def test_the_command_spells_the_option_its_own_way(capsys):
    arguments = [str(path_of("two_entity_columns")), "gdp ~ energy", "--reps=19"]
    with pytest.raises(SystemExit):
        main(arguments)
    assert "--entity 'exporter' --entity 'importer'" in capsys.readouterr().err
    main([*arguments, "--entity", "exporter", "--entity", "importer"])
    assert "4 entities" in capsys.readouterr().out


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(pc.PanelDataError, match=r"SPSS.*panelcoint_sm\[formats\]"):
        pc.read_panel(path_of("spss_r"))


def stray_cell(path):
    book = openpyxl.Workbook()
    book.active.append(["country", "year", "y", "x"])
    book.active["XFD1048576"] = 1
    book.save(path)


def many_rows(path):
    zeros = pa.table({f"c{j}": np.zeros(2_000_000) for j in range(10)})
    with pq.ParquetWriter(path, zeros.schema) as writer:
        for _ in range(20):
            writer.write_table(zeros)


def long_texts(path):
    texts = pa.DictionaryArray.from_arrays(np.zeros(3000, "int32"), ["a" * 10**6])
    pq.write_table(pa.table({"text": texts}), path, store_schema=False, compression="zstd")


def opendocument(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", "<a/>")


def under_a_cap(*arguments):
    command = ["bash", "-c", 'ulimit -v 2500000; exec "$@"', "-", sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on memory")


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize(
    ("write", "message"),
    [
        (stray_cell, "row 1,048,576 and column 16,384"),
        (many_rows, "40,000,000 rows"),
        (long_texts, "time column cannot be told"),
        (lambda path: path.write_bytes(gzip.compress(b"1,2,3\n" * 10**6) * 500), "too large"),
        (opendocument, "OpenDocument"),
    ],
)
def test_a_file_beyond_the_limits_gets_one_line(tmp_path, write, message):
    write(tmp_path / "file")
    run = under_a_cap("-m", "panelcoint_sm", tmp_path / "file", "y ~ x")
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1)
    assert message in run.stderr


@on_linux
def test_a_small_file_needs_little_memory(tmp_path, data):
    data.to_csv(tmp_path / "a.csv")
    data.to_csv(tmp_path / "a.csv.gz")
    data.to_parquet(tmp_path / "a.parquet")
    script = (
        "import sys, pathlib, panelcoint_sm as pc\n"
        "for path in pathlib.Path(sys.argv[1]).iterdir():\n"
        "    print(len(pc.read_panel(path)), len(pc.read_panel(open(path, 'rb'))))"
    )
    assert under_a_cap("-c", script, tmp_path).stdout.split() == ["240"] * 6


def test_a_parquet_column_of_lists_is_left_out(data):
    stream = io.BytesIO(data.assign(tags=[[1, 2]] * 240).to_parquet())
    with pytest.warns(pc.PanelDataWarning, match="column tags: a cell there holds a list"):
        pd.testing.assert_frame_equal(pc.read_panel(stream), data, check_index_type=False)
