"""A simulated rig: signals made from measured cuts, sent as frames on a pty."""
