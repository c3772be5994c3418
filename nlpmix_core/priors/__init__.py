"""The priors: how their settings are chosen, their penalties, and their normalising constants."""
