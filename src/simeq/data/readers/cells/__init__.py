"""What a column's cells hold, whatever the format: the evidence, the decision, and the conversion."""
