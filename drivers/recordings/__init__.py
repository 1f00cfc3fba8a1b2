"""Recordings of raw samples, read a piece at a time. `formats.open_recording` opens any of them.

Nothing is imported here, so that the daemon loads only `native`, which it writes.
"""
