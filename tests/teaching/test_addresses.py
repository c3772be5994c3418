"""What the Prior and Simulate pages keep, and what their links may hold."""

import pytest
from scipy import stats

from nlpmix_core.dashboard import prior_address, simulate_address
from nlpmix_core.dashboard.simulate_address import Plan
from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.errors import InputError


@pytest.mark.parametrize(("choice", "overlap"), [({"overlap": 0.2}, 0.2), ({"g": 2}, stats.chi2.cdf(1, 3))])
def test_changing_the_family_keeps_the_overlap(choice, overlap):
    workspace = Workspace()
    prior_address.change(workspace, **choice)
    for family in ("t", "binomial", "normal"):
        prior_address.change(workspace, family=family)
        if family != "binomial":
            assert prior_address.shown(workspace).overlap("mom") == pytest.approx(overlap, abs=1e-4)


def test_changing_the_family_drops_only_what_it_cannot_take():
    workspace = Workspace()
    prior_address.change(workspace, penalty="emom", q=5)
    prior_address.change(workspace, family="binomial")
    prior_address.change(workspace, p=200, g=9)
    prior_address.change(workspace, family="normal")
    shown = prior_address.shown(workspace)
    assert (shown.settings.q, shown.settings.g, shown.p) == (5, None, 30)


def test_a_link_to_simulate_brings_every_choice_and_leaves_the_prior_page_alone():
    teacher, student = Workspace(), Workspace()
    prior_address.change(teacher, overlap=0.2)
    prior_address.change(student, spread=0.5)
    choices = {"design": "own", "kind": "t", "sizes": (25, 500), "max_k": 7, "family": "normal,t", "seed": 3}
    simulate_address.change(teacher, centres="1,-0.123456789,2,1e-05;2,3,4,", correlation=-0.3, **choices)
    simulate_address.take(student, simulate_address.of(teacher))
    assert simulate_address.plan(student) == simulate_address.plan(teacher)
    assert simulate_address.spelled(simulate_address.plan(student).table("centres")) == "1,-0.123456789,2,1e-05;2,3,4,"
    assert simulate_address.prior(student) == {"overlap": 0.2}
    assert prior_address.of(student) == {"spread": "0.5"}


@pytest.mark.parametrize(
    "link",
    [
        "design=x",
        "sizes=7",
        "sizes=50.0",
        "replicates=2.5",
        "max_k=99",
        "correlation=nan",
        "centres=a",
        "rates=1,2",
        "g=0",
    ],
)
def test_a_damaged_link_is_refused_by_name_and_changes_nothing(link):
    workspace = Workspace()
    name, text = link.split("=")
    with pytest.raises(InputError, match=f"^{name} must"):
        simulate_address.take(workspace, {"seed": "1", name: text})
    assert simulate_address.plan(workspace) == Plan()
