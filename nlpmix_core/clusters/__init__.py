"""Arrays in, clusters out: one mixture model that learns its prior from the rows, and the peaks of its density.

    find         the whole, from rows to clusters; start here
    constants    every number that shapes the answer, with its reason
    options      what the user may say
    scales       the rows as the model sees them, with `powers`, `rounding` and `piles`
    variational  fitting, from `expectation` and `covariances`
    search       which mixtures to fit, from `starts`, and each one's probability
    peaks        which components form one cluster; `count` applies it to posterior draws
    tree         coarser and finer groupings
    labeller     giving rows to clusters
    valleys      a check of the fit against the rows themselves
    answer       the record of what was found

`varying_rate` is for counts, whose clusters come from the paper's comparison.
"""
