"""Arrays in, features out. No I/O and no clock."""
