"""What users take away: the report, and every file that can be downloaded or written."""
