"""The factor model with stochastic volatility, for long annual panels with gaps."""
