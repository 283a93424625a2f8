"""`hfvol show`: the latest figures of symbols and portfolios, read from the warehouse."""
