"""The example data sets. Their sources are in sample_data/README.md."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from nlpmix_core.dashboard.workspace import Workspace
from nlpmix_core.figures.thumbnails import thumbnail
from nlpmix_core.files.reading import read_table
from nlpmix_core.locations import SAMPLE_DATA
from nlpmix_core.results.settings import Settings

_SIMULATED = "Simulated from a design in the paper"


@dataclass(frozen=True)
class Example:
    title: str
    about: str
    credit: str
    file: str
    pictured: tuple[str, ...]  # the one or two columns on its card
    family: str = "normal"

    @cached_property
    def picture(self) -> str:
        frame = pd.read_csv(SAMPLE_DATA / self.file)
        return thumbnail(frame[list(self.pictured)].to_numpy(dtype=float))

    def open(self, workspace: Workspace) -> None:
        workspace.load(read_table(SAMPLE_DATA / self.file), Settings(family=self.family))
        workspace.start_fit()


EXAMPLES = (
    Example(
        "Old Faithful",
        "272 eruptions of a geyser, and the wait before each.",
        "Azzalini and Bowman (1990); Härdle (1991)",
        "faithful.csv",
        ("eruptions", "waiting"),
    ),
    Example(
        "Iris",
        "150 flowers of three species, measured four ways.",
        "Anderson (1935); Fisher (1936)",
        "iris.csv",
        ("Petal.Length", "Sepal.Width"),
    ),
    Example(
        "Crabs",
        "200 crabs in two colours and two sexes: long, thin clusters.",
        "Campbell and Mahon (1974)",
        "crabs.csv",
        ("CL", "RW"),
    ),
    Example(
        "Galaxies",
        "The speeds of 82 galaxies: a single column.",
        "Postman, Huchra and Geller (1986); Roeder (1990)",
        "galaxies.csv",
        ("velocity",),
    ),
    Example(
        "GvHD cytometry",
        "1,087 CD3+ cells with four markers.",
        "Brinkman and others (2007)",
        "gvhd_cd3.csv",
        ("CD4", "CD8b"),
    ),
    Example(
        "An experiment",
        "1,984 cells from nine wells: which kind of cell does the treatment favour?",
        "Simulated",
        "cells.csv",
        ("Area", "AR"),
    ),
    Example(
        "Heavy tails",
        "600 rows from three long-tailed components, two of which overlap.",
        _SIMULATED,
        "heavy_tails.csv",
        ("x1", "x2"),
    ),
    Example(
        "Saxony's families",
        "Boys among twelve children, in 6,115 families.",
        "Geissler (1889)",
        "saxony.csv",
        ("boys",),
        "binomial",
    ),
    Example(
        "Counts, one outcome",
        "200 counts out of 30 trials, from four clusters.",
        _SIMULATED,
        "binomial_four.csv",
        ("successes",),
        "binomial",
    ),
    Example(
        "Counts, eight outcomes",
        "500 rows of eight counts, from four clusters.",
        _SIMULATED,
        "product_binomial_four.csv",
        ("outcome_1", "outcome_3"),
        "binomial",
    ),
)
