"""How it is written: HTML, LaTeX, CSV and plain text."""
