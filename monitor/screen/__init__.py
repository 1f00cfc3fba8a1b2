"""The operator's web page and its server: a client of ZeroMQ and the journal."""
