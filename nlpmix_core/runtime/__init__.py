"""How work runs, whatever it computes: threads, workers, progress, caches and safe writing."""
