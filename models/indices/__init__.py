"""The one recipe from an entity's indicators to its tables, and what is particular to some built-in indices."""
