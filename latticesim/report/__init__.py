"""Tables, plots and CSV files of results."""
