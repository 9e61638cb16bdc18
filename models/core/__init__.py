"""What every estimator and index shares: panels, screening, the result, sign and scale, MCMC diagnostics."""
