"""The kinds of data. Each family takes one, and all that follows from the kind alone is said here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DataKind:
    has_trials: bool  # each value is a number of successes
    has_covariances: bool  # its columns are standardised, and its components have a form of covariance
    most_columns: int  # in one fit
    prior_settings: tuple[str, ...]  # the fields of Settings that shape its prior
    least_g: float
    singular_phis: tuple[tuple[str, float], ...]  # further kinds of sBIC, each with its φ
    first_family: str
    # Words for the pages.
    prior_title: str
    column_word: str
    centre_word: str  # for a component
    summary_word: str  # for a cluster's rows


MEASUREMENTS = DataKind(
    has_trials=False,
    has_covariances=True,
    most_columns=30,
    prior_settings=("overlap", "g", "q", "spread", "penalty", "preset"),
    least_g=0.01,
    singular_phis=(),
    first_family="normal",
    prior_title="Non-local prior",
    column_word="Columns",
    centre_word="Centre",
    summary_word="Median",
)
COUNTS = DataKind(
    has_trials=True,
    has_covariances=False,
    most_columns=2000,
    prior_settings=("g", "q"),
    least_g=0.2,
    singular_phis=(("sbic_half", 0.5),),
    first_family="binomial",
    prior_title="Non-local MOM-Beta prior",
    column_word="Outcomes",
    centre_word="Probability",
    summary_word="Rate",
)
