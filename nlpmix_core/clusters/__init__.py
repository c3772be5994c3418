"""From mixtures to clusters: peaks, the learned scale, the valleys between clusters, and what sets them apart."""
