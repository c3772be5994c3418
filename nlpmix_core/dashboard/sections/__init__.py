"""The parts that the pages are made of, one topic a module."""
