"""What a prior says, lessons on it, and simulation studies."""
