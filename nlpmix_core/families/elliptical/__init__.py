"""Normal and Student t components.

In NumPy:
    family         what the rest of the package sees
    forms          equal and unequal covariances, and where each puts its parameters in θ
    marginals      densities of any rows under a fitted mixture, with `conditionals` and `distances`
    conjugate      closed forms under the local prior
    storage        the rows as the kernels see them, with `hidden` for gaps and limits

Compiled:
    model          the arrays
    prior_density  the MOM prior's density, and the other priors'
    scan           the pass over the rows, with `scores` and `moments`
    incomplete     the pass over rows with gaps or limits, with `projection`, `limits` and `lane_sums`
    gibbs, mstep   the components' updates, for sampling and for EM
"""
