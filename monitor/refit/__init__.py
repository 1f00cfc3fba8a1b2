"""The daemon fits a profile to its own history, and offers it when it is better."""
