"""Labels as levels, and levels as dummies."""
