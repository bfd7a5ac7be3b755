"""Recognise the formats that are not read, so that the error can say how to convert them."""

import re

from jaxmurphy.errors import InputError

_R_EXPORT = 'write.csv(x, "table.csv", row.names = FALSE)'
_XARRAY_EXPORT = 'xarray.open_dataset(path).to_dataframe().to_csv("table.csv")'

# For each format: a regular expression for its first bytes, its name, and how to export a table.
_FORMATS = [
    (
        rb"RD[XAB][23]\r?\n[XAB]\r?\n",
        "an R data file (RData)",
        f"In R, load() it and run {_R_EXPORT}",
    ),
    (
        rb"X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\n[23]\n\d{6}\n(131840|197888)\n",
        "an R data file (rds)",
        f"In R, run x <- readRDS(path) and {_R_EXPORT}",
    ),
    (
        rb"MATLAB \d\.\d MAT-file",
        "a Matlab file",
        'In Matlab, load it and run writetable(x, "table.csv")',
    ),
    (
        rb"\$FL[23]@\(#\)|.{40}ASCII SPSS PORT FILE",
        "an SPSS file",
        "In SPSS, choose File > Export > CSV Data",
    ),
    (
        rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
        "a SAS file",
        'Use PROC EXPORT in SAS, or run pandas.read_sas(path).to_csv("table.csv") in Python',
    ),
    (
        rb"GRIB.{3}[\x01\x02]",
        "a GRIB file",
        f"In Python, with cfgrib installed, run {_XARRAY_EXPORT}",
    ),
    (
        rb"\x80[\x04\x05]\x95|\x80[\x02\x03][c(}\]]|c(copy_reg|pandas\.[\w.]+)\n\w+\n[pq]",
        "a Python pickle, which is never opened, as it can run code",
        'If you trust it, run pandas.read_pickle(path).to_csv("table.csv")',
    ),
    (
        rb"\x93NUMPY",
        "a NumPy array",
        'In Python, run pandas.DataFrame(numpy.load(path), columns=names).to_csv("table.csv")',
    ),
    (
        rb"SQLite format 3\0",
        "an SQLite database",
        'Run sqlite3 -header -csv FILE "SELECT * FROM name" > table.csv',
    ),
    (rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07", "a 7-Zip or RAR archive", "Unpack it"),
]


def refuse_unsupported_format(content: bytes, file_name: str) -> None:
    """Raise if the content is in a known format that is not read, and say how to convert it."""
    for signature, description, advice in _FORMATS:
        if re.match(signature, content, re.DOTALL):
            raise InputError(
                f"{file_name} is {description}. {advice}. Then give the file that this makes."
            )
