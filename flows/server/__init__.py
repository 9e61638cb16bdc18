"""The Prefect server that a run or `cyclescope serve` starts, and its deployments."""
