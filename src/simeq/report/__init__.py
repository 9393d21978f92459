"""What people read: the page, the tables, the figures and the displays of `simeq.fit`."""
