"""The dynamic factor and Markov-switching models. They know panels, and nothing of indices or marts."""
