"""These are the sources of doubt in a life."""

from typing import NamedTuple


class Source(NamedTuple):
    name: str
    #: What would narrow it.
    remedy: str


SOURCES = {
    "losses": Source("the semiconductors' losses", "import their datasheets"),
    "heat_sink_resistance": Source("the heat sink's cooling", "log the heat sink's temperature, and calibrate on it"),
    "heat_sink_time_constant": Source(
        "the heat sink's time constant", "log its temperature each minute, and calibrate on it"
    ),
    "cabinet_rise": Source("the heat in the cabinet", "log the temperature inside the cabinet, and calibrate on it"),
    "capacitor_life": Source("the capacitors' rated life", "enter it from their datasheets"),
    "fatigue_model": Source(
        "the choice of fatigue model", "get power-cycling results for the modules from their maker"
    ),
    "weather_step": Source("the weather's time step", "use weather or power that was measured each minute"),
}
LOSSES, SINK_RESISTANCE, SINK_TIME_CONSTANT, CABINET_RISE, CAPACITOR_LIFE, FATIGUE_MODEL, WEATHER_STEP = range(7)
