"""Normal and Student t components.

family         what the rest of the package sees
forms          equal and unequal covariances, and where each puts its parameters in θ
marginals      densities in NumPy, for any rows under a fitted mixture
conjugate      closed forms under the local prior
model          the compiled model's arrays, which `storage` fills with the rows
prior_density  the MOM prior's density, and the other priors'
scan, moments  the pass over complete rows
incomplete     the pass over rows with gaps or limits, with `hidden`, `projection` and `limits`
gibbs, mstep   the components' updates, for sampling and for EM
"""
