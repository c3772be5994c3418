"""Modes, draws and evidence for one model under one prior, written once for every family.

    target       the model and prior, and the log posterior of θ
    starts, em, search                        its modes
    chains, rounds                            draws from it
    relabel, pivots, factors, gaussians, proposal    a mixture of Gaussians that mimics those draws
    bridge       the evidence, from the draws and that mixture
    conjugate, criteria, tempering            cross-checks: ECP and Chib, BIC and its kin, overfitted mixtures

θ is one flat vector of `size` numbers, laid out as `families.protocol` says.
"""
