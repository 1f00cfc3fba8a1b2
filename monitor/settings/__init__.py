"""The settings file: its schema, its loader and its commented template."""
