"""The bodies of the `simeq` commands."""
