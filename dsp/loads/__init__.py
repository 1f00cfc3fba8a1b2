"""Loads: a rig's channels, less all that is not the cut. One module for each kind of sensor."""
