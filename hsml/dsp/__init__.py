"""Plain functions on arrays, shared by the methods. Internal: none of it is public API."""

__all__: list[str] = []
