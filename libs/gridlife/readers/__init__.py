"""Turn users' files into clean rows. One layer reads any table, and each format then has a small module."""
