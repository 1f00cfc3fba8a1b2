"""Tables, reports and plots for the `life` and `plan` commands."""
