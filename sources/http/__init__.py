"""The HTTP layer that every provider shares: requests, retries, rate limits, the cache and API keys."""
