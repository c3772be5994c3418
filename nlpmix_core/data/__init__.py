"""Files in and out: readers, cytometry preparation, exports and the saved analysis. No statistics live here."""
