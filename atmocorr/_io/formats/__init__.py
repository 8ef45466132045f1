"""The file formats that atmocorr reads, and the order in which they are tested.

Each format is a module with two functions. ``recognises(table)`` identifies the format from the
file's content. ``layout(table)`` locates the data and reads the metadata. Neither function checks
or corrects the data.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from atmocorr._io.formats import (
    aeronet,
    cams,
    epw,
    era5,
    merra2,
    meteonorm,
    monthly_ape,
    nasa_power,
    open_meteo,
    pvgis,
    pvsyst,
    sam,
    solaranywhere,
    solargis,
    solcast,
    spectra,
    tmy2,
    tmy3,
    toa5,
)
from atmocorr._io.formats.layout import Layout
from atmocorr._io.formats.networks import bsrn, crn, midc, srml, surfrad
from atmocorr._io.table import Table

# What a file contains: a site's weather or atmosphere data ("site"), any table of conditions
# ("table"), spectra, monthly average photon energy ("months"), a simulation set ("set") or a saved
# model.
ContentType = Literal["site", "table", "spectra", "months", "set", "model"]


@dataclass(frozen=True)
class Format:
    """A file format: its name in messages, its type of content, and its parsing functions.

    If ``layout`` is None, conditions are read from the file as from a plain table.
    """

    name: str
    content_type: ContentType
    recognises: Callable[[Table], bool] = lambda table: True
    layout: Callable[[Table], Layout] | None = None


SIMULATION_SET = Format("a simulation set", "set")
MATLAB = Format("a MATLAB file", "spectra")
PLAIN = Format("a plain table", "table")
# The formats of text files and workbooks. The first format that recognises a table is used.
FORMATS = (
    Format("a SAM or NSRDB file", "site", sam.recognises, sam.layout),
    Format("a TMY3 file", "site", tmy3.recognises, tmy3.layout),
    Format("a TMY2 file", "site", tmy2.recognises, tmy2.layout),
    Format("an EPW file", "site", epw.recognises, epw.layout),
    Format("a PVGIS file", "site", pvgis.recognises, pvgis.layout),
    Format("a JSON file", "model", lambda table: table.head[0].text.startswith("{")),
    Format("an AERONET file", "site", aeronet.recognises, aeronet.layout),
    Format("a SolarAnywhere file", "site", solaranywhere.recognises, solaranywhere.layout),
    Format("a CAMS file", "site", cams.recognises, cams.layout),
    Format("a Meteonorm file", "site", meteonorm.recognises, meteonorm.layout),
    Format("a PVsyst export", "site", pvsyst.recognises, pvsyst.layout),
    Format("a SURFRAD file", "site", surfrad.recognises, surfrad.layout),
    Format("an SRML file", "site", srml.recognises, srml.layout),
    Format("a CRN file", "site", crn.recognises, crn.layout),
    Format("a BSRN file", "site", bsrn.recognises, bsrn.layout),
    Format("a table of spectra", "spectra", spectra.recognises),
    Format("a table of monthly APE", "months", monthly_ape.recognises),
    # These providers' tables may have no metadata, so column names alone can identify them.
    Format("a Solargis table", "table", solargis.recognises, solargis.layout),
    Format("a Solcast table", "table", solcast.recognises, solcast.layout),
    Format("a NASA POWER table", "table", nasa_power.recognises, nasa_power.layout),
    Format("an ERA5 table", "table", era5.recognises, era5.layout),
    Format("a MERRA-2 table", "table", merra2.recognises, merra2.layout),
    Format("an Open-Meteo table", "table", open_meteo.recognises, open_meteo.layout),
    Format("an MIDC table", "table", midc.recognises, midc.layout),
    Format("a TOA5 table", "table", toa5.recognises, toa5.layout),
    PLAIN,
)
