"""This project's d: the paper's estimator on normal scores and atoms, adjusted for chance."""
