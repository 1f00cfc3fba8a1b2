"""ZeroMQ: the publisher, the control socket and their clients."""
