"""The version of the cached files. One of any other version is rebuilt, never read."""

FORMAT_VERSION = 1
FORMAT_MARK = f"simeq-format-{FORMAT_VERSION}".encode()
