"""The file: a zip archive of one JSON document and the bytes of its arrays."""

import io
import json
import os
import shutil
import uuid
import zipfile
from pathlib import Path
from typing import Any, TypeAlias

from panelcoint_sm._version import __version__
from panelcoint_sm.exceptions import PanelDataError

# Raise it when what is stored changes, and keep reading the earlier ones. Format 2 adds the
# combined test's placebo p-value.
FORMAT_VERSION = 2

Json: TypeAlias = Any
_DOCUMENT, _ARRAYS = "state.json", "arrays.bin"


def pack(document: dict[str, Json], arrays: bytes, *, compress: bool) -> bytes:
    """Return the bytes of a file that holds the document, under a header, and the arrays."""
    header = {"format": "panelcoint_sm", "version": FORMAT_VERSION, "written_by": __version__}
    method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    members = {_DOCUMENT: json.dumps(header | document, allow_nan=False).encode(), _ARRAYS: arrays}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            # A ZipInfo has a fixed date, so the same result always gives the same file.
            archive.writestr(zipfile.ZipInfo(name), member, method, compresslevel=1)
    return content.getvalue()


def unpack(content: bytes, source: str) -> tuple[dict[str, Json], bytes]:
    """Return the document and the arrays from a file's bytes. ``source`` names it in errors."""
    if content.startswith(b"\x80"):
        raise PanelDataError(
            f"{source} is a pickle, and load opens none, since a pickle can run code. If you trust "
            "it, open it with pickle.load, and keep it with its save method."
        )
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            document = json.loads(archive.read(_DOCUMENT))
            if document["format"] != "panelcoint_sm" or document["version"] < 1:
                raise ValueError(document["format"])
            is_newer = document["version"] > FORMAT_VERSION
            arrays = b"" if is_newer else archive.read(_ARRAYS)
    except Exception as error:  # zipfile, zlib and json have a dozen kinds between them.
        raise damaged(source) from error
    if is_newer:
        raise PanelDataError(
            f"{source} has format {document['version']}, from a newer panelcoint_sm "
            f"({document.get('written_by')}). This version, {__version__}, reads formats up to "
            f"{FORMAT_VERSION}. Upgrade panelcoint_sm."
        )
    return document, arrays


def damaged(source: str) -> PanelDataError:
    """Return the error for a file, named by ``source``, that cannot be read."""
    return PanelDataError(
        f"{source} is damaged, or was not written by a result's save method. Use another copy, or "
        "fit and save again. For a file of data, use read_panel."
    )


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that, whatever happens, it holds its old content or all of the new."""
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:  # The user does not know the draft's name.
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if draft.exists():
            draft.unlink()
