"""Nature for tabular models: one set for each state-action pair, or one budget for each state."""
