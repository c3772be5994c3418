"""From a table to the numbers that are fitted: columns, compensation, transforms, gates and advice."""
