"""The other solvers, each with the best method and settings that were found for it."""
