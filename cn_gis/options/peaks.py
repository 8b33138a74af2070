"""The options of hydrographs and of the time of concentration."""

from .option import Option, group

# fmt: off
_TITLE = "Hydrographs and peak flow"
_DISTRIBUTIONS = (
    "site: nested from the storm table's own durations", "I", "IA", "II", "III",
    *(f"NOAA_{letter}" for letter in "ABCD"), *(f"MSE{n}" for n in range(1, 7)),
    *(f"N10_{letter}" for letter in "ABCD"), *(f"CA-{n}" for n in range(1, 7)),
    *(f"HI-{n}" for n in range(1, 7)), "NV_N", "NV_S", "NV_W", *(f"PR_VI_{n}" for n in range(1, 5)),
)

HYDROGRAPH = group(
    _TITLE,
    Option("distribution", "table", "Storm distribution",
           "Compute NRCS hydrographs, with the rain spread as II, NOAA_C, MSE4 or another NRCS "
           "table; as site, the nested storm of an Atlas 14 table in --storms; or as the mass "
           "curve in a file.", _DISTRIBUTIONS, shape="NAME|FILE"),
    Option("peak-factor", "text", "Peak rate factor (a number, or delmarva)",
           "Peak rate factor of the unit hydrograph, or delmarva.", unset="484", shape="NUMBER"),
)

TC = group(
    _TITLE,
    Option("tc", "text", "Time of concentration (such as 25min or 1.5h)",
           "Time of concentration of every subcatchment, such as 25min or 1.5h.", keyword="tc_h",
           shape="TIME"),
    Option("tc-field", "field", "Time of concentration field",
           "Attribute that holds it, named for its unit, such as tc_min.", parent="subcatchments"),
    Option("tc-segments", "table", "Flow path segments (TR-55 velocity method)",
           "Table of the sheet, shallow and channel segments of each flow path."),
    Option("tc-method", "choice", "Equation for the time of concentration",
           "Compute it from the fields that delineate writes, or from --dem.",
           ("lag: NRCS watershed lag", "kirpich")),
)

#: Each takes the place of all of ``TC`` after development.
TC_AFTER = group(
    _TITLE,
    Option("tc-after", "text", "Time of concentration after (such as 15min)",
           "--tc after development.", keyword="tc_h", shape="TIME"),
    Option("tc-field-after", "field", "Time of concentration field after",
           "--tc-field after development.", keyword="tc_field", parent="subcatchments"),
    Option("tc-segments-after", "table", "Flow path segments after",
           "--tc-segments after development.", keyword="tc_segments"),
)

ALL_HYDROGRAPHS = Option(
    "all-hydrographs", "flag", "Write the hydrographs however many they are",
    "Write hydrographs.csv even if it has over a million rows.", group=_TITLE)

PEAKS = (*HYDROGRAPH, *TC, ALL_HYDROGRAPHS)
