"""Model files of other tools. Each format is a module with `read` and, mostly, `write`."""
