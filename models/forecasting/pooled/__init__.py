"""Nowcasts of regions that share one regression and add up to their nation."""
