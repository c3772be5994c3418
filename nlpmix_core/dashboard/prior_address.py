"""The Prior page's view, and its address. A link holds all of the view and none of the data."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from nlpmix_core.dashboard import address
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.results.settings import RANGES, Settings
from nlpmix_core.teaching.elicitation import PriorPreview
from nlpmix_core.teaching.shapes import MOST_COMPONENTS

SETTINGS = ("overlap", "g", "q", "spread", "penalty", "dof", "preset")
# The default, least and most of each number that belongs to the view alone.
VIEW = {
    "kappa": (4.0, 0.0, 16.0),
    "k": (3, 2, 6),
    "draw": (0, 0, 10**6),
    "lesson": (0, 0, 1),
    "parts": (3, 1, MOST_COMPONENTS),
}


def shown(workspace: Workspace) -> PriorPreview:
    """The data's own prior, unless the user has turned to another family or number of columns."""
    draft = workspace.draft
    if draft and workspace.choices.get("prior apart from") != draft.table.digest:
        return PriorPreview(draft.settings, min(len(draft.settings.columns or "x"), draft.settings.kind.most_columns))
    return PriorPreview(workspace.sandbox, workspace.choices.get("prior p", 1))


def applies_to_data(workspace: Workspace) -> bool:
    return workspace.draft is not None and shown(workspace).settings is workspace.draft.settings


def view(workspace: Workspace, name: str) -> Any:
    return workspace.choices.get(f"prior {name}", VIEW[name][0])


def change(workspace: Workspace, **changes: Any) -> None:
    """Settings, `family`, `p`, or numbers of the view. Nothing changes unless all are valid."""
    now = shown(workspace)
    draft = workspace.draft
    family = changes.pop("family", now.settings.families[0])
    p = changes.pop("p", now.p)
    numbers = {name: changes.pop(name) for name in VIEW if name in changes}
    own = draft and (family, p) == (draft.settings.families[0], len(draft.settings.columns or ()))
    if draft and own:
        settings = replace(draft.settings, **changes)
    else:
        settings = Settings(family=family, **_carried_over(now, family) | changes)
    if family != now.settings.families[0] and p == now.p:
        p = min(p, settings.kind.most_columns)
    address.check_number("p", p, 1, settings.kind.most_columns)
    for name, number in numbers.items():
        address.check_number(name, number, *VIEW[name][1:])
    workspace.choices |= {f"prior {name}": type(VIEW[name][0])(number) for name, number in numbers.items()}
    workspace.choices["prior apart from"] = draft.table.digest if draft and not own else None
    if own:
        workspace.change(settings=settings)
    else:
        workspace.sandbox = settings
        workspace.choices["prior p"] = p


def setter(workspace: Workspace, name: str) -> Callable[[Any], None]:
    return lambda value: change(workspace, **{name: value})


def of(workspace: Workspace) -> dict[str, str]:
    """Whatever differs from its default."""
    now = shown(workspace)
    values = {"family": now.settings.families[0], "p": now.p}
    values |= {name: getattr(now.settings, name) for name in SETTINGS}
    values |= {name: view(workspace, name) for name in VIEW}
    defaults = _defaults()
    return {name: str(value) for name, value in values.items() if value != defaults[name]}


def read(workspace: Workspace, arrived: bool) -> None:
    """Follow the address if the browser changed it; then bring it up to date."""

    def take(given: address.Address) -> None:
        change(workspace, **_defaults() | {name: address.value(text) for name, text in given.items()})

    address.follow("Prior", _defaults(), of(workspace), take, arrived)
    address.write("Prior", of(workspace))


def _carried_over(now: PriorPreview, family: str) -> dict[str, Any]:
    """g means something else in another family, so the chance of overlap that it gave is kept in its place."""
    kept = {name: getattr(now.settings, name) for name in SETTINGS}
    if family == now.settings.families[0]:
        return kept
    if kept.pop("g") and "overlap" in now.settings.kind.prior_settings:
        least, most = RANGES["overlap"]
        kept["overlap"] = round(min(max(now.overlap("mom"), least), most), 4)
    if "penalty" not in Settings(family=family).kind.prior_settings:
        del kept["penalty"], kept["preset"]
    return kept


def _defaults() -> dict[str, Any]:
    settings = {name: getattr(Settings, name) for name in ("family", *SETTINGS)}
    return settings | {"p": 1} | {name: limits[0] for name, limits in VIEW.items()}
