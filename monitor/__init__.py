"""Wires drivers, dsp and models into the daemon, its clients and its commands."""
