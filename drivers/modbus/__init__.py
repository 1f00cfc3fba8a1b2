"""Modbus, over TCP or RS-485: a meter's or a drive's register, and a module of relays."""
