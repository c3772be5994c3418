"""Files in and out: sheets, FCS, exports and the container of a saved analysis. No statistics live here."""
