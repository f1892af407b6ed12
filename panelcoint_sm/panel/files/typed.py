"""Formats that store each column's name and type: Parquet, Stata, SPSS and R."""

import importlib
import io
from types import ModuleType

import pandas as pd

from panelcoint_sm._text import label, listing
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.files import limits
from panelcoint_sm.panel.files.request import Notices, Source

_R_FRAMES = ("tbl_df", "tbl", "spec_tbl_df", "grouped_df", "data.table", "pdata.frame")


def _source(frame: pd.DataFrame, labelled: pd.DataFrame | None = None) -> Source:
    """Return a `Source` with rows numbered from 1, and any stored index as its key columns."""
    index = frame.index
    keys = ()
    if index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iu":
        frame = frame.drop(columns=index.names, errors="ignore").reset_index()
        keys = tuple(frame.columns[: index.nlevels])
    rows = pd.RangeIndex(1, len(frame) + 1)
    if labelled is not None:
        labelled = labelled.set_axis(rows)
    return Source(frame.set_axis(rows), typed=True, keys=keys, labelled=labelled)


def parquet(content: bytes, notices: Notices) -> Source:
    """Read the bytes of a Parquet file. Columns of lists or records are left out with a notice."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(content))
    metadata = file.metadata
    fields = list(file.schema_arrow)

    def is_compound(field: pa.Field) -> bool:
        stored = getattr(field.type, "storage_type", field.type)
        is_interval = "interval" in str(field.type)
        return is_interval or pa.types.is_nested(stored) or pa.types.is_fixed_size_binary(stored)

    plain = [field for field in fields if not is_compound(field)]
    compound = [field.name for field in fields if is_compound(field)]
    notices.left_out("column", compound, "a cell there holds a list or a record, not one value")
    limits.check_cells(metadata.num_rows, len(plain), limits.BYTES_PER_NUMBER)
    groups = (metadata.row_group(number) for number in range(metadata.num_row_groups))
    limits.check_bytes(sum(group.total_byte_size for group in groups))

    # Read as a dictionary, a long text that is repeated is held once.
    text = [f.name for f in plain if any(kind in str(f.type) for kind in ("string", "binary"))]
    file = pq.ParquetFile(io.BytesIO(content), read_dictionary=text)
    table = file.read([field.name for field in plain], use_threads=False)
    for position, field in enumerate(table.schema):
        if pa.types.is_decimal(field.type):
            table = table.set_column(position, field.name, table[position].cast(pa.float64()))
    return _source(table.to_pandas(use_threads=False))


def stata(content: bytes) -> Source:
    """Read the bytes of a Stata file, with its value labels.

    pandas turns all of Stata's dates into datetimes, so their frequency is recovered from the
    stored counts of periods since 1960.
    """
    with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
        counts = reader.read(convert_dates=False, convert_categoricals=False)
        has_labels = bool(reader.value_labels())
    frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    for name in frame.select_dtypes("datetime").dropna(axis=1):
        dates = frame[name].dt
        count = counts[name].astype("int64")
        if (count == dates.year).all():
            frame[name] = count
        for per_year, unit in [(12, "M"), (4, "Q"), (2, "h"), (52, "w")]:
            if (count // per_year + 1960 == dates.year).all():
                part = (count % per_year + 1).astype(str)
                as_text = dates.year.astype(str) + unit + part
                frame[name] = dates.to_period(unit) if unit.isupper() else as_text
                break

    labelled = {}
    for name, values in frame.select_dtypes("number").items():
        if has_labels and (values % 1 == 0).all():
            try:
                column = pd.read_stata(io.BytesIO(content), columns=[name])[name]
            except ValueError:  # Two values share a label, so the labels cannot stand for them.
                continue
            if column.dtype == "category":
                labelled[name] = column.astype(object).map(label)
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("float32"), float))
    return _source(frame, pd.DataFrame(labelled, frame.index, dtype=object))


def spss(content: bytes) -> Source:
    """Read the bytes of an SPSS file, with its value labels."""
    frame, metadata = _optional("pyreadstat", "an SPSS file (.sav)").read_sav(io.BytesIO(content))
    labelled = {}
    for name, labels in metadata.variable_value_labels.items():
        column = frame[name].map(labels).astype(object).fillna(frame[name]).map(label)
        if frame[name].notna().all() and column.nunique() == frame[name].nunique():
            labelled[name] = column
    return _source(frame, pd.DataFrame(labelled, frame.index, dtype=object))


def r_data(content: bytes) -> Source:
    """Read the bytes of an R file that holds one data frame, written by saveRDS or by save."""
    rdata = _optional("rdata", "an R file (.rds or .RData)")
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(days, unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(seconds, unit="s"),
    }
    classes |= dict.fromkeys(_R_FRAMES, classes["data.frame"])
    parsed = rdata.parser.parse_data(content, extension=".rda" if content[:2] == b"RD" else ".rds")
    found = rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    objects = found if isinstance(found, dict) else {"": found}
    frames = {name: value for name, value in objects.items() if isinstance(value, pd.DataFrame)}
    if len(frames) != 1:
        held = f"several data frames ({listing(frames)})" if frames else "no data frame"
        raise PanelDataError(f"The R file holds {held}. Save the one that you need with saveRDS.")
    return _source(frames.popitem()[1].rename(columns=str).reset_index(drop=True))


def _optional(module: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise PanelDataError(
            f"The file is {kind}. To read it, install the extra: "
            "pip install 'panelcoint_sm[formats]'. Or save it as CSV or Stata .dta."
        ) from None
