"""The keys of each part of a study, and what each may hold."""
