"""MTConnect: reading the CNC from an agent, and serving our own values to one."""
