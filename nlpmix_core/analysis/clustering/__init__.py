"""Fitting the mixtures whose peaks are the clusters. Start at `of_measurements` or `of_counts`."""
