"""Not a job: how a user names files, tables and queries, and how the lake knows each of them again."""
