"""What the clusters mean: what sets them apart, their markers, and their relations to other columns."""
