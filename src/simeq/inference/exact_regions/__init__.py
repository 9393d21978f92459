"""Anderson and Rubin's confidence regions, which are exact under normal errors."""
