"""How long an edge lasts at given cutting conditions: the models, their fitting and storage."""
