"""Wear and remaining life of one edge, on line."""
