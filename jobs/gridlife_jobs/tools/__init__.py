"""The commands that are no job of a study: export, lineage, upkeep, setup and the reference page."""
