"""Start nlpmix from a checkout, installing what it needs into a private environment if this Python lacks it.

python launch.py              open the dashboard
python launch.py test         run the tests; further words go to pytest
python launch.py fit FILE     or any other nlpmix command
"""

# An old Python must get as far as the message below, so this file keeps to syntax that 3.6 can read.
import sys

if sys.version_info < (3, 11):  # noqa: UP036
    sys.stderr.write("nlpmix needs Python 3.11 or later. Install one from python.org, and run this with it.\n")
    sys.exit(2)

import hashlib
import os
import re
import subprocess
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent
RUNNING = [ROOT / "requirements.txt"]
TESTING = [*RUNNING, ROOT / "requirements" / "dask.txt", ROOT / "requirements" / "dev.txt"]


class SetupError(Exception):
    """The message names the cause and the remedy."""


def is_installed(requirement: str) -> bool:
    """For the form `name[extra]>=1.2,<2`. An extra is taken to be a package of the same name."""
    requirement, _, beyond = requirement.partition(",<")
    names, _, least = requirement.partition(">=")
    try:
        versions = [metadata.version(name) for name in re.findall(r"[\w.-]+", names)]
    except metadata.PackageNotFoundError:
        return False
    return all(numbers(least) <= numbers(version) < (numbers(beyond) or [sys.maxsize]) for version in versions)


def numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)]


def environment_folder() -> Path:
    if os.access(ROOT, os.W_OK):
        return ROOT / ".venv"
    return Path.home() / ".nlpmix" / hashlib.sha256(bytes(ROOT)).hexdigest()[:12]


def succeeds(*command: object) -> bool:
    try:
        return subprocess.run([str(word) for word in command], capture_output=True).returncode == 0
    except OSError:
        return False


def is_sound(python: Path) -> bool:
    return succeeds(python, "-c", "import sys, pip; sys.exit(sys.version_info < (3, 11))")


def make_environment(folder: Path, python: Path) -> None:
    """Also mends one that was left half made. Nothing in it is deleted, since it may be the user's own."""
    if not succeeds(sys.executable, "-c", "import venv, ensurepip"):
        raise SetupError(
            "This Python lacks its venv module. Install it (on Debian or Ubuntu: sudo apt install python3-venv), "
            "and run this again."
        )
    existed = os.path.lexists(folder)
    made = subprocess.run([sys.executable, "-m", "venv", str(folder)], capture_output=True, text=True)
    if is_sound(python):
        return
    if existed:
        raise SetupError(f"The environment in {folder} is broken. Delete it, and run this again.")
    raise SetupError(f"Cannot make an environment in {folder}. Check its disk. {made.stdout}{made.stderr}".strip())


def python_with(lists: list[Path]) -> str:
    requirements = [line for path in lists for line in path.read_text().split()]
    if all(map(is_installed, requirements)):
        return sys.executable
    folder = environment_folder()
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    record = folder / "installed.txt"
    if not is_sound(python):
        make_environment(folder, python)
        record.unlink(missing_ok=True)
    done = record.read_text().split() if record.exists() else []
    if not set(requirements) <= set(done):
        print(f"Installing into {folder}. This happens once, and takes a minute or two.", file=sys.stderr, flush=True)
        install = [str(python), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *requirements]
        if subprocess.run(install, stdout=sys.stderr).returncode:
            raise SetupError(
                "pip could not install the packages, for the reason above. If that is a connection, check the "
                f"network; otherwise delete {folder}. Then run this again."
            )
        record.write_text("\n".join(requirements))
    return str(python)


def main(words: list[str]) -> int:
    testing = words[:1] == ["test"]
    try:
        python = python_with(TESTING if testing else RUNNING)
    except (SetupError, OSError) as error:
        print(f"nlpmix: {error}", file=sys.stderr)
        return 1
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    if testing:
        os.chdir(ROOT)
        command = [python, "-m", "pytest", "-n", "2", "--dist", "worksteal", *words[1:]]
    else:
        command = [python, "-m", "nlpmix_core", *words]
    if os.name != "nt":
        os.execv(python, command)  # so that stopping this process stops the server
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
