"""The Kalman filter, smoother and likelihood of any linear Gaussian model."""
