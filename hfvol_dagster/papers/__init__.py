"""The five papers' tables and figures, made from a home's own symbols: `hfvol paper`."""
