"""What the flags of a site mean."""

#: The same for the flags of `sites`.
SITE_FLAGS = {
    "no_temperature": "No air temperature, which every design needs. Ingest a file that has it for the same site.",
    "only_temperature": "No irradiance, wind or power, so no converter can run on this alone.",
    "under_a_year": "Less than a year of record.",
    "poor_coverage": "A quantity is missing for over a tenth of the span.",
    "coarse_step": "Samples over two minutes apart hide quick thermal cycles.",
    "spikes": "Single samples jump away and back. They are stored, and left out of cycle counts.",
    "splices": "The temperature jumps and stays, as where records were joined. No cycle is counted across it.",
    "clock_off_the_sun": "Irradiance peaks over 90 minutes from solar noon. Check the zone and the longitude.",
    "zone_assumed": "A file states no zone, and was read as UTC.",
    "typical_year": "A typical year, which leaves out extreme years.",
    "mixed_wind_heights": "Wind at several heights. Only that at the greatest is used.",
}
