"""This package reads files of weather and of converters' telemetry."""
