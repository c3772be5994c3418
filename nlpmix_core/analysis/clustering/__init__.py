"""Fitting the mixtures whose peaks are the clusters. `measured` and `counted` are the two ways in."""
