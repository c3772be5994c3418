"""Start nlpmix from a checkout, installing what it needs into a private environment if this Python lacks it.

python launch.py              open the dashboard
python launch.py test         run the tests; further words go to pytest
python launch.py fit FILE     or any other nlpmix command
"""

import hashlib
import os
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent
RUNNING = [ROOT / "requirements.txt"]
TESTING = [*RUNNING, ROOT / "requirements" / "dask.txt", ROOT / "requirements" / "dev.txt"]


def is_installed(requirement: str) -> bool:
    """For the form `name[extra]>=1.2`. An extra is taken to be a package of the same name."""
    names, _, least = requirement.partition(">=")
    try:
        versions = [metadata.version(name) for name in re.findall(r"[\w.-]+", names)]
    except metadata.PackageNotFoundError:
        return False
    return all(numbers(version) >= numbers(least) for version in versions)


def numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)]


def environment_folder() -> Path:
    if os.access(ROOT, os.W_OK):
        return ROOT / ".venv"
    return Path.home() / ".nlpmix" / hashlib.sha256(bytes(ROOT)).hexdigest()[:12]


def python_with(lists: list[Path]) -> str:
    requirements = [line for path in lists for line in path.read_text().split()]
    if all(map(is_installed, requirements)):
        return sys.executable
    folder = environment_folder()
    python, record = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python"), folder / "installed.txt"
    done = record.read_text().split() if record.exists() and python.exists() else []
    if not set(requirements) <= set(done):
        print(f"Installing into {folder}. This happens once, and takes a minute or two.", file=sys.stderr, flush=True)
        if not done:
            subprocess.run([sys.executable, "-m", "venv", str(folder)], check=True)
        install = [str(python), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *requirements]
        subprocess.run(install, check=True, stdout=sys.stderr)
        record.write_text("\n".join(requirements))
    return str(python)


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        print("nlpmix needs Python 3.11 or later. Install one from python.org, and run this with it.", file=sys.stderr)
        return 2
    testing = words[:1] == ["test"]
    try:
        python = python_with(TESTING if testing else RUNNING)
    except (subprocess.CalledProcessError, OSError):
        print("The install failed, for the reason above. Check the network, and run this again.", file=sys.stderr)
        return 1
    command = (
        [python, "-m", "pytest", "-n", "2", "--dist", "worksteal", *words[1:]]
        if testing
        else [python, "-m", "nlpmix_core", *words]
    )
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    if testing:
        os.chdir(ROOT)
    if os.name != "nt":
        os.execv(python, command)  # so that stopping this process stops the server
    try:
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
