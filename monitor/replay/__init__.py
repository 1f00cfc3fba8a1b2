"""Looking into recordings, and running them through the live pipeline."""
