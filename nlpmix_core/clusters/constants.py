"""Every number that shapes the clusters of measurements, with its reason.

No saved analysis depends on them. Judge a change on all of `benchmarks.clusters`, never on one table.
"""

from math import inf

# The model

TAILS = (6.0, inf)  # degrees of freedom: real groups lie between Student t and Normal, so both count equally
DIRICHLET = 3.0  # the paper's q; it keeps a few odd rows from paying for a component
LEAST_SEPARATION = 3.0  # g × p, by default: two means are then expected at least √6 standard deviations apart
G_PRICE = 1.5  # in log evidence, for choosing g where it should have been integrated over
SHARED_SHRINKAGES = (1.0, 2, 4, 8, 16, 32, 64, 128, 256, 1024, 4096)  # m, from a free covariance to a diagonal one
SEPARATE_SHRINKAGES = (5.0, 1.5, 25.0)  # m, for components that are somewhat, hardly or much alike; the first leads
ROWS_A_COLUMN_FOR_SEPARATE = 3  # with fewer, covariances of their own can part any rows
BACKGROUND_ROWS = 0.5  # that the background expects in a table; fixed, or it would swallow a flat cloud
BACKGROUND_WIDTH = 2.0  # times each column's range; a box as tight as the range fits few rows as well as a Normal
RIDGE = 1e-4  # of each variance, since one column may be the sum of others
WIDEST_RANGE = 1e4  # of a standardised column, so that products of its values keep their digits
LEAST_VARIANCE = 1 / WIDEST_RANGE**2  # of a standardised column, within a component

# The count

# A valley parts two peaks if it is lower than this share of the lower one. No depth is the right one, so all count.
DEPTHS = tuple(percent / 100 for percent in range(20, 91, 5))
MIDDLE_DEPTH = 0.55  # of those, for where one must be chosen
COARSENINGS = (50, 100, 200, 400, inf)  # α: about the most rows that the model's exact shape is trusted for
MOST_COARSENING = 2  # on n / α; past a third of a row each, rare clusters would be lost
ROWS_IN_THE_PRIOR = 4  # a parameter costs ½ log(1 + n / this), as in BIC
DRAWS = 400  # from the posterior, shared among the fits; the error in a probability is then about 0.01
SHARE_IN_A_CLUSTER, ROWS_IN_A_CLUSTER = 0.05, (4, 20)  # the least: a twentieth of the rows, within these bounds

# Columns, scales and piles

WHOLE_COLUMNS, WHOLE_ROWS = 50, 1000  # this many rows bear this many columns, and a rare marker is then not lost
ROWS_PER_PRINCIPAL_COMPONENT = 5  # at least; the learned prior needs fewer than the paper's
POWER_PRICE = 3.0  # in log evidence, for one column's own power; it is the best of five, in many columns
RANGE_FOR_A_LOG = 1.25  # the greatest value over the least; below this a log is all but a straight line
# Zeros that software has scattered just below zero are a pile if they lie within this share of the positive values'
# reach, and are so many times denser there than just above zero, counting a few more rows there for chance.
ZEROS_BAND, ZEROS_STEP, ZEROS_BY_CHANCE = 0.25, 2.0, 5
SHARE_BESIDE_A_PILE = 0.2  # of the other values: those that set the width of the tail beyond a limit

# The search, for few rows

MOST_COMPONENTS = 40  # enough for a mass cytometry panel
ROWS_PER_COMPONENT = 3  # at least, on average
PATIENCE, FAR_BEHIND = 3, 8.0  # k stops this far past its best, or one sooner if the bound has fallen so much
LOOKS_AHEAD, ROWS_TO_LOOK_AHEAD = (8, 16, 32), 8  # the k tried first, at so many rows each, lest the search stop short
WHITENED_STARTS, COMPONENTS_SPLIT = 2, 4  # for each k; more found no better fits
FIRST_SEPARATION = 20.0  # g × p at the start: wide, so that starts do not collapse before g is learned
ROWS_A_COLUMN_TO_MOVE, LEAVE_ONE_OUT_STEPS = 15, 3  # with fewer rows, a row holds on to its own component
MERGING_ROUNDS, PAIRS_MERGED = 2, 2  # for starts that merge two components of a larger fit
RACE_STEPS, LEADER_STEPS, STEPS = 5, 12, 50  # for every start; for the best of each k; for those within reach
EXACT_STEPS = 12  # with gaps and limits treated exactly, which is slow, from a fit that is already close
LEADERS, SAME_BOUND = 3, 0.05  # fits kept of each k; two whose bounds are this close are one fit
FIRST_REACH, REACH = 25.0, 10.0  # in log evidence: how far behind a rough fit, and a finished one, may still matter
TOLERANCE = 0.02  # a smaller rise in the bound ends a fit

# The rich fit, for many rows

MANY_ROWS = 2000  # above this, the evidence pays for ever more components, and searching over k is slow
PILOT_ROWS, PILOT_COMPONENTS = 600, 6  # enough to choose the scales
RICH_COMPONENTS, RICH_COLUMNS = 25, 15  # with more columns than this, there are MOST_COMPONENTS
RARE_SHARE, RARE_COMPONENTS = 0.01, 0.2  # the rows furthest from k-means' centres get this share of the components
SAME_UNIT_RATIO = 20  # columns whose spreads are within this ratio are taken to share a unit, as markers do
RICH_SHARED_STEPS, RICH_STEPS = 30, 12  # with one covariance, which settles the means; then with one each
RICH_SHRINKAGE = 10.0  # m
RICH_G = 100.0  # the least; learned from many components of one cloud, g would stretch a distant one toward them
FEWEST_IN_A_COMPONENT = 5  # rows, for it to be given a covariance
# No evidence has tested a rich fit's components, so a valley must pass this over √rows on the log scale as well.
# That is about three standard errors of a density estimated from the smaller peak's rows.
CHANCE_VALLEY = 8.0

# Labels and the tree

FALSE_STRAGGLERS = 0.01  # the chance that a table of Normal clusters has a straggler
STRAGGLER_LEEWAY = 1.5  # on the variances, since real clusters have longer tails than Normal ones
MISFIT_TAIL = 0.001  # a row further out than this share of every component fits no cluster
FEWEST_LEVELS = 6  # in the tree, so that there is something to try even where the answer is one cluster
FEWEST_AT_ANY_LEVEL = 2  # rows in a cluster, while any other cut is left

# Rounding, and the valleys in the rows themselves

FEWEST_TIED = 0.2  # the share of a column's values that must repeat, for it to count as rounded
FEWEST_IN_A_TIE = 10  # rows, for a cluster of one repeated value to be a fault
VALLEY_LEVEL = 0.01  # of the tests; well under 5%, since many windows are tried
LEAST_OVERLAP = 0.08  # of two clusters, for a missing valley to be a doubt; that of two Normals at the middle depth
