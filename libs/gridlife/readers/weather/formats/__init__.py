"""One module a format. Each has `recognise(table)`, which gives a `Dialect` or None."""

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

_FORMATS = (nsrdb, wind_toolkit, srw, tmy3, tmy2, epw, pvgis, nasa_power, open_meteo, toa5, surfrad, midc, era5)
RECOGNISERS = tuple(module.recognise for module in (bsrn, sma, *_FORMATS, meteostat, nrg))
