"""The wild bootstrap: tests and confidence sets whose draws are algebra on the clusters' moments."""
