"""From a table and settings to a result, and from a result to labelled rows."""
