"""Synthetic soundings, as records and as the text of each layout."""

import numpy as np

from wetsky.soundings.profile import Sounding

SCALE_HEIGHT_M = 287.05 * 250 / 9.80665  # of dry air at 250 K
HEIGHTS_M = np.arange(0.0, 6001, 250)


def sounding(wind_mps=10.0, wind_from_deg=270.0, humidity_percent=50.0, time_mjd=50_000.0, **more):
    """Isothermal air at 250 K, with 700 hPa at the ground."""
    pressure_hpa = 700 * np.exp(-HEIGHTS_M / SCALE_HEIGHT_M)
    columns = np.broadcast_arrays(pressure_hpa, -23.15, humidity_percent, wind_from_deg, wind_mps)
    return Sounding("SYNTHETIC", time_mjd, HEIGHTS_M, *columns, **more)


def igra_level(
    kind, pascals, metres, tenths_c=-232, humidity=500, depression=-9999, wind=(270, 80)
):
    return (
        f"{kind} {-9999:5} {pascals:6}B{metres:5}A{tenths_c:5}B{humidity:5} {depression:5}"
        f" {wind[0]:5} {wind[1]:5} \n"
    )


IGRA_LEVELS = (
    igra_level(21, 70000, 3000),
    igra_level(20, 60000, 4128, wind=(280, 120)),
    igra_level(10, 50000, 5462, wind=(290, 160)),
)


def igra(levels=IGRA_LEVELS, when="1997 01 10 12 1105", station="XXM00000001", n_levels=None):
    count = len(levels) if n_levels is None else n_levels
    return f"#{station} {when} {count:4} ncdc6301 ncdc6301 -900000        0\n" + "".join(levels)


def wyoming_csv(time="1997-01-10 11:05:00", position="-99.9900,-99.9900"):
    return (
        "time,longitude,latitude,pressure_hPa,geopotential height_m,temperature_C,"
        "dew point temperature_C,relative humidity_%,wind direction_degree,wind speed_m/s\n"
        f"{time},{position}, 850.0, 1500,     ,     ,   ,   ,    \n"
        f"{time},{position}, 700.0, 3000,-23.2,-30.8, 50,270, 8.0\n"
        f"{time},{position}, 600.0, 4128,-23.2,-30.8,   ,280,12.0\n"
        f"{time},{position}, 500.0, 5462,-23.2,     ,   ,290,16.0\n"
    )


def wyoming_page(when="12Z 10 Jan 1997"):
    return f"""<H2>00001 SYN Synthetic Observations at {when}</H2>
<PRE>
--------------------------------------------------------
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT
    hPa     m      C      C      %    g/kg    deg   knot
--------------------------------------------------------
  850.0   1500
  700.0   3000  -23.2  -30.8     50   0.42    270     16
  600.0   4128  -23.2  -30.8     50   0.49    280     23
  500.0   5462  -23.2                         290     31
</PRE><H3>Station information and sounding indices</H3><PRE>
                           Station latitude: -90.00
                          Station elevation: 3004.0
              1000 hPa to 500 hPa thickness: 5072.00
</PRE>
"""
