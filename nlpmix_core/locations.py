"""Where the dashboard's own files are. A wheel carries them inside the package; a checkout has them beside it."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_APP_FOLDER = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent
APP = _APP_FOLDER / "app.py"
SAMPLE_DATA = _APP_FOLDER / "sample_data"
ICON = _PACKAGE / "dashboard" / "icon.svg"
