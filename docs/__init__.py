"""The manual, and the code that generates its reference tables and its site."""
