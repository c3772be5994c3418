"""Binomial components: each outcome has its own success probability, and is independent of the others."""
