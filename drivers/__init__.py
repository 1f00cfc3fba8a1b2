"""The shop floor: ADCs, sound card, files, the CNC, the stop relay, the simulated rig."""
