"""Features in, estimates out: wear, tool life and planning. No clock and no sockets."""
