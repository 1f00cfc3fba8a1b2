"""Runs the wear estimators over tables of cuts, and scores them against measured wear."""
