"""What is said: sentences and tables, in no format yet."""
