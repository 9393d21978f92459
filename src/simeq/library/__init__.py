"""`simeq.fit`, `simeq.compare`, and what they return."""
