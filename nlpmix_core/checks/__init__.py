"""Further work on a result, done on request: other priors, other estimators, overfitted mixtures and intervals."""
