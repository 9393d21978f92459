from system_fixtures import explosive, klein, market, series

__all__ = ["explosive", "klein", "market", "series"]
