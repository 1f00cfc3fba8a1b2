"""Calibration runs, and the file that keeps their result."""
