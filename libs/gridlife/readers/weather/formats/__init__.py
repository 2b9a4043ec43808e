"""Each format has a module, whose `recognise(table)` returns a `Dialect` or None."""

from gridlife.readers.weather.formats import (
    bsrn,
    epw,
    era5,
    meteostat,
    midc,
    nasa_power,
    nrg,
    nsrdb,
    open_meteo,
    pvgis,
    sma,
    srw,
    surfrad,
    tmy2,
    tmy3,
    toa5,
    wind_toolkit,
)

#: They are tried in this order.
_FORMATS = (
    bsrn,
    sma,
    nsrdb,
    wind_toolkit,
    srw,
    tmy3,
    tmy2,
    epw,
    pvgis,
    nasa_power,
    open_meteo,
    toa5,
    surfrad,
    midc,
    era5,
    meteostat,
    nrg,
)
RECOGNISERS = tuple(module.recognise for module in _FORMATS)
