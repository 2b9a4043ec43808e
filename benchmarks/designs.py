"""The built-in designs on real weather: the tables of docs/lifetime.md."""

import gridlife
from common import real_site

SUN = ("barstow_ca", "dallas_tx", "mumbai", "richland_wa", "champaign_il", "syracuse_ny")
PV = (("pv-boost-6kw", None), ("pv-inverter-6kw", None), ("pv-inverter-6kw", "parts"), ("pv-string-50kw", None))
WIND = ("merra2", "wtk_barstow_ca", "wtk_lincoln_il")


def main():
    for pattern in (*(f"nsrdb_{place}/*" for place in SUN), "dtu_lyngby_1min/dtu_2016_*"):
        weather = real_site(pattern)
        lives = (gridlife.assess_converter(weather, design, fatigue_model=model) for design, model in PV)
        print(pattern, *(f"{life.b10_years:.0f}" for life in lives))
    for site in WIND:
        weather = real_site(f"{site}/*")
        for model in ("an_21_001", "cips_2008", "parts"):
            life = gridlife.assess_converter(weather, "dfig-2mw", fatigue_model=model)
            print(site, model, f"{life.b10_years:.0f}, set by {life.weakest_part}")
        print(life.parts[["part", "b10_years", "peak_temperature_c"]].round().to_string(index=False))


if __name__ == "__main__":
    main()
