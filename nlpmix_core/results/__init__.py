"""The records that every layer above shares: the settings of an analysis, and what it found."""
