"""The Simulate page's choices, and its address, which holds all of them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from nlpmix_core.dashboard import address, prior_address
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.errors import InputError
from nlpmix_core.families.kinds import DataKind
from nlpmix_core.families.registry import FAMILIES
from nlpmix_core.files.limits import MAX_K
from nlpmix_core.results.settings import Settings
from nlpmix_core.teaching.designs import DESIGNS

OWN = "own"
_DESIGN_OF_OLD_LINKS = "case3"  # a link that has choices but names no design was made when this was the default
SIZES = (25, 50, 100, 200, 500, 1000, 2000, 5000)
FITTED_FAMILIES = ("normal", "t", "normal,t")
PRIOR = ("overlap", "g", "q", "spread", "penalty")
# The least and the most of each number.
LIMITS: dict[str, tuple[Any, Any]] = {
    "replicates": (1, 500),
    "max_k": (1, MAX_K),
    "seed": (0, 10**15),
    "trials": (1, 100_000),
    "correlation": (-0.95, 0.95),
}
TABLES = {
    "centres": ("Share", "Centre 1", "Centre 2", "Width"),
    "rates": ("Share", "Probability 1", "Probability 2"),
}


@dataclass(frozen=True)
class Plan:
    """Each field has its own name in the address."""

    design: str = "case2"
    sizes: tuple[int, ...] = (50, 100, 200, 500, 1000)
    replicates: int = 20
    max_k: int | None = None  # None: the design's own
    family: str | None = None  # to fit with; None: the design's own
    seed: int = 0
    # The user's own design. A table has ";" between its components, and "," between the cells of each.
    kind: str = "normal"
    trials: int = 30
    correlation: float = 0.0
    centres: str = "0.5,0,,1;0.5,3,,1"
    rates: str = "0.5,0.3,;0.5,0.6,"

    def __post_init__(self) -> None:
        _check_choice("design", self.design, (*DESIGNS, OWN))
        _check_choice("kind", self.kind, tuple(FAMILIES))
        if self.family is not None:
            _check_choice("family", self.family, FITTED_FAMILIES)
        for size in self.sizes:
            _check_choice("sizes", size, SIZES)
        for name, limits in LIMITS.items():
            if getattr(self, name) is not None:
                address.check_number(name, getattr(self, name), *limits)
        for name in TABLES:
            self.table(name)

    @property
    def data_kind(self) -> DataKind:
        return FAMILIES[self.kind if self.design == OWN else DESIGNS[self.design].mixture.family].kind

    def table(self, name: str) -> pd.DataFrame:
        """One of TABLES."""
        lines = filter(None, getattr(self, name).split(";"))
        try:
            rows = [[float(cell or "nan") for cell in line.split(",")] for line in lines]
            return pd.DataFrame(rows, columns=TABLES[name], dtype=float)
        except ValueError:
            raise InputError(f"{name} must give each component's {', '.join(TABLES[name]).lower()}.") from None


def spelled(table: pd.DataFrame) -> str:
    rows = table.dropna(how="all").to_numpy(dtype=float).tolist()
    return ";".join(",".join(repr(cell).removesuffix(".0").replace("nan", "") for cell in row) for row in rows)


def plan(workspace: Workspace) -> Plan:
    return workspace.choices.get("simulate", Plan())


def change(workspace: Workspace, **changes: Any) -> None:
    """How to fit belongs to a design, so another design starts from its own."""
    if changes.keys() & {"design", "kind"}:
        changes = {"max_k": None, "family": None} | changes
    workspace.choices["simulate"] = replace(plan(workspace), **changes)


def setter(workspace: Workspace, name: str) -> Callable[[Any], None]:
    return lambda value: change(workspace, **{name: value})


def prior(workspace: Workspace) -> dict[str, Any]:
    """The prior's settings that differ from their defaults: a link's, or else the Prior page's."""
    linked = workspace.choices.get("linked prior")
    kind = plan(workspace).data_kind
    source = linked or prior_address.shown(workspace).settings
    if source.kind is not kind:
        return {}
    names = [name for name in PRIOR if name in kind.prior_settings]
    return {name: getattr(source, name) for name in names if getattr(source, name) != getattr(Settings, name)}


def of(workspace: Workspace) -> address.Address:
    """Whatever differs from its default."""
    now = plan(workspace)
    values = {name: value for name, value in asdict(now).items() if value != getattr(Plan, name)}
    if "sizes" in values:
        values["sizes"] = ",".join(map(str, now.sizes))
    values |= prior(workspace)
    return {name: str(value) for name, value in ({"design": now.design} | values if values else {}).items()}


@contextmanager
def kept(workspace: Workspace, arrived: bool) -> Iterator[None]:
    """Follows the address, and brings it up to date with the choices made inside, even if they are refused."""
    names = (*asdict(Plan()), *PRIOR)
    address.follow("Simulate", names, of(workspace), lambda given: take(workspace, given), arrived)
    try:
        yield
    finally:
        address.write("Simulate", of(workspace))


def take(workspace: Workspace, given: address.Address) -> None:
    """A link's prior holds for the simulation alone, so that it cannot change the user's own analysis."""
    values: dict[str, Any] = {name: text if name in TABLES else address.value(text) for name, text in given.items()}
    if "sizes" in given:
        values["sizes"] = tuple(dict.fromkeys(address.value(size) for size in given["sizes"].split(",") if size))
    chosen = {name: values.pop(name) for name in PRIOR if name in values}
    new = Plan(**({"design": _DESIGN_OF_OLD_LINKS} | values if given else values))
    linked = Settings(family=new.data_kind.first_family, **chosen)
    workspace.choices["simulate"] = new
    workspace.choices["linked prior"] = None
    if prior(workspace) != chosen:
        workspace.choices["linked prior"] = linked
    workspace.choices["links followed"] = workspace.choices.get("links followed", 0) + 1


def _check_choice(name: str, value: object, choices: tuple) -> None:
    if not any(value == choice and type(value) is type(choice) for choice in choices):
        raise InputError(f"{name} must be one of {', '.join(map(str, choices))}, not “{value}”.")
