"""From a table and settings to a result, and everything that is computed from a result."""
