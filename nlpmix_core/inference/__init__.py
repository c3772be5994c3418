"""Modes, chains, evidence and criteria, written once for any family."""
