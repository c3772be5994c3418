"""What a user should know about a cytometry table's channels before fitting them."""

from nlpmix_core.files import panel
from nlpmix_core.files.prior_scaling import transformed_channels
from nlpmix_core.files.table import Table, listed

UNMIX_FIRST = (
    "These are the raw detectors of a spectral cytometer, and each sees many dyes, so populations found in them are "
    "not those of the markers. Unmix first, in the cytometer's software, and use the unmixed file."
)
IMPLAUSIBLE = (
    "Many of the file's values do not look like measurements, although its offsets fit its size exactly. Check a plot "
    "against the cytometer's software."
)
READER_WARNINGS = (UNMIX_FIRST, IMPLAUSIBLE)  # the notes that put a result in doubt


def panel_notes(table: Table) -> list[str]:
    notes = [UNMIX_FIRST] if panel.needs_unmixing(table.channels) else []
    if transformed := transformed_channels(table):
        names = listed((name for name in table.numeric_columns if name in transformed), 4)
        notes.append(f"The values of {names} look already transformed, so they are not compensated or scaled again.")
    return notes
