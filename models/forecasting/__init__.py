"""Out-of-sample evaluation, the same for every index that forecasts."""
