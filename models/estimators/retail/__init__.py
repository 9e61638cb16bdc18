"""The weekly index of retail trade: its calendar, seasonal factors, model and nowcasts."""
