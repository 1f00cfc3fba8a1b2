"""Which speed and feed to run: the data-bank sheet, the optimiser and live advice."""
