"""Maximum likelihood for one factor behind monthly, quarterly and annual series with any gaps."""
