"""The running processes: acquisition, and the services beside it."""
