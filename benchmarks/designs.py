"""The built-in designs on real weather: the figures of docs/lifetime.md."""

import gridlife
from common import real_site

SUN = ("barstow_ca", "dallas_tx", "mumbai", "richland_wa", "champaign_il", "syracuse_ny")
PV = (("pv-boost-6kw", None), ("pv-inverter-6kw", None), ("pv-inverter-6kw", "parts"), ("pv-string-50kw", None))
WIND = ("merra2", "wtk_barstow_ca", "wtk_lincoln_il")


def lives():
    for pattern in (*(f"nsrdb_{place}/*" for place in SUN), "dtu_lyngby_1min/dtu_2016_*"):
        weather = real_site(pattern)
        lives = (gridlife.assess_converter(weather, design, fatigue_model=model) for design, model in PV)
        print(pattern, *(f"{life.b10_years:.0f}" for life in lives))
    for site in WIND:
        weather = real_site(f"{site}/*")
        for model in ("an_21_001", "cips_2008", "parts"):
            life = gridlife.assess_converter(weather, "dfig-2mw", fatigue_model=model)
            print(site, model, f"{life.b10_years:.0f}, set by {life.weakest_part}")
            switches = life.parts[life.parts["kind"].isin(["igbt", "diode"])]
            print(f"  its switches last {switches['b10_years'].min():,.0f} years or more")
        print(life.parts[["part", "b10_years", "peak_temperature_c"]].round().to_string(index=False))


def averaged(weather, minutes):
    coarse = weather.resample(f"{minutes}min", on="time").mean().dropna(how="all")
    coarse.attrs = weather.attrs
    return coarse


def sensitivities():
    lyngby, design = real_site("dtu_lyngby_1min/dtu_2016_*"), "pv-boost-6kw"
    life = gridlife.assess_converter(lyngby, design, cycle_temperature="minimum")
    print(f"With a cycle's minimum temperature: {life.b10_years:.0f}")
    for label, choices in (
        ("as it is", {}),
        ("with heating time uncapped", {"heating_time_cap_s": None}),
        ("with no lag in the heat sink", {"overrides": {"heat_sinks.boost.time_constant_s": [0.001]}}),
    ):
        whole, *coarse = (
            gridlife.assess_converter(weather, design, **choices).damage_per_year["boost_igbt"]
            for weather in (lyngby, *(averaged(lyngby, minutes) for minutes in (5, 30, 60)))
        )
        print(f"Damage left at 5, 30 and 60 minutes, {label}:", *(f"{damage / whole:.0%}" for damage in coarse))
    for site in WIND[1:]:
        wind = real_site(f"{site}/*")
        fine, hourly = (gridlife.assess_converter(each, "dfig-2mw") for each in (wind, averaged(wind, 60)))
        print(f"{site}: averaging to an hour moves the life by {hourly.b10_years / fine.b10_years - 1:+.1%}")


if __name__ == "__main__":
    lives()
    sensitivities()
