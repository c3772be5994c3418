"""Binomial components: each outcome has its own success probability, and outcomes are independent within a group."""
