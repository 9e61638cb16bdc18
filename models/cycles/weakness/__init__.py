"""The Economic Weakness Index: the share of GDP made in regions that are in recession."""
