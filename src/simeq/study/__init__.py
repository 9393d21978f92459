"""From a study file to checked specifications. Nothing here reads a table's rows."""
