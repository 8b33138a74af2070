"""From a gauge's records to events, fits, plots and the model file."""
