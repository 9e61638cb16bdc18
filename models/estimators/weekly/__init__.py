"""The Bayesian mixed-frequency factor model of Baumeister, Leiva-León and Sims (2021), on weeks."""
