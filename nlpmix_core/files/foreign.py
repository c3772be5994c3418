"""Files that nlpmix cannot read, refused by name and with the way to export them."""

import re
from pathlib import PurePath

from nlpmix_core.errors import InputError

# What it is, how it begins, its extensions, and what to do.
_STATISTICAL = (
    ("an SPSS file", rb"\$FL[23]", (".sav", ".zsav", ".por"), "In SPSS, choose File, Export, CSV Data."),
    (
        "a Stata file",
        rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
        (".dta",),
        "In Stata, run: export delimited using data.csv",
    ),
    (
        "a SAS file",
        rb"\x00{12}\xc2\xea\x81[\x60\x63]|HEADER RECORD\*{7}LIB",
        (".sas7bdat", ".sas7bcat", ".xpt"),
        'In SAS, run: proc export data=mydata outfile="data.csv" dbms=csv; run;',
    ),
    (
        "an R data file",
        rb"RD[XAB][23]\n|[XB]\n\x00\x00\x00[\x02\x03]",
        (".rds", ".rdata", ".rda"),
        'In R, load it and run: write.csv(mydata, "data.csv", row.names = FALSE)',
    ),
)
_GIVE_A_TABLE = "Give it a CSV, Excel or FCS file."
_OTHERS = (
    ("a PDF", rb"%PDF", (), _GIVE_A_TABLE),
    ("an image", rb"\x89PNG|\xff\xd8\xff|II\*\x00|MM\x00\*", (), _GIVE_A_TABLE),
    ("an HDF5 file", rb"\x89HDF", (), _GIVE_A_TABLE),
    ("a rich text document", rb"\{\\rtf", (), _GIVE_A_TABLE),
    ("a MATLAB file", rb"MATLAB [0-9.]+ MAT", (), "In MATLAB, save the table with writetable."),
    ("a Prism file", rb"PCFFGRA", (".pzf", ".pzfx", ".prism"), "In Prism, choose File, Export, and CSV."),
    (
        "a kind of compressed file",
        rb"7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh[1-9]1AY|\x28\xb5\x2f\xfd|(?s:.{257})ustar[\x00 ]",
        (),
        "Unpack it, and give the table inside.",
    ),
)


def refuse_foreign(content: bytes, name: str) -> None:
    """The extension is asked first, since R's files are compressed."""
    formats = (*_STATISTICAL, *_OTHERS)
    by_name = [entry for entry in formats if PurePath(name).suffix.lower() in entry[2]]
    by_content = [entry for entry in formats if re.match(entry[1], content)]
    for kind, _, _, remedy in by_name or by_content:
        raise InputError(f"“{name}” is {kind}, which nlpmix cannot read. {remedy}")
