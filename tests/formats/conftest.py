from tests.tables.conftest import read

__all__ = ["read"]  # a format is tested through the tables that are read from it
