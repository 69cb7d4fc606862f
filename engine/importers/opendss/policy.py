"""What of a script reaches OpenDSS.

Commands and options pass only if they are listed, by their full names. Properties pass unless
they are listed, which is why the version of OpenDSS is pinned: a new one needs a new look.
"""

import re

# They change the circuit, take no file, and write nothing.
PASSED_COMMANDS = {
    *("enable", "disable", "open", "close", "makebuslist", "allocateloads"),
    *("setloadandgenkv", "remove", "makeposseq"),
}
# The object that they name becomes the one that `~` continues.
SELECTING_COMMANDS = {"enable", "disable", "open", "close", "?"}
# They would have changed the circuit, so leaving them out deserves more than a mention.
WEIGHTY_COMMANDS = {"reduce", "reconductor", "rephase", "estimate", "distribute", "obfuscate"}

PASSED_OPTIONS = {
    *("defaultbasefrequency", "basefrequency", "frequency", "earthmodel", "longlinecorrection"),
    *("voltagebases", "loadmult", "genmult", "allocationfactors", "cfactors", "cktmodel"),
    *("numallociterations", "controlmode", "maxcontroliter", "maxiterations"),
    *("year", "%growth", "%normal"),
}

TEXT_FILE_PROPERTIES = {"csvfile", "pqcsvfile"}
FILE_PROPERTIES = TEXT_FILE_PROPERTIES | {"sngfile", "dblfile"}
# They load a library and run it.
CODE_PROPERTIES = {"usermodel", "userdata", "shaftmodel", "shaftdata", "dynadll", "dynadata"}
# They write or map a file, or serve only studies of harmonics and dynamics.
IDLE_PROPERTIES = {"debugtrace", "eventlog", "memorymapping", "spectrum", "dynamiceq", "dynout"}
# Elsewhere `action` saves a file, except for a load shape's `normalize`.
SWITCHING_CLASSES = {"swtcontrol", "fuse", "relay", "recloser"}
# Earlier versions of OpenDSS had these. None bears on an inverter's place or rating.
RETIRED_PROPERTIES = {"rneut", "xneut", "debug"}
RENAMED_PROPERTIES = {
    "pctpmpp": "%pmpp",
    "kvarlimit": "kvarmax",
    "vv_refreactivepower": "refreactivepower",
}

UNIT_CLASSES = ("pvsystem", "generator", "storage")
IGNORED_CONTROLS = ("expcontrol", "storagecontroller", "gendispatcher", "espvlcontrol")
UNMODELLED_CLASSES = (
    "isource",
    "vccs",
    "indmach012",
    "upfc",
    "vsconverter",
    "gicline",
    "gicsource",
)
IDLE_CLASSES = {"monitor", "spectrum", "priceshape", "dynamicexp"}
# A fault in one of these costs only that object, not the feeder.
DISPENSABLE_CLASSES = {
    *("loadshape", "tshape", "growthshape", "xycurve", "energymeter", "sensor"),
    *("invcontrol", *IGNORED_CONTROLS),
}
# property: the dispensable class of the object that it names
REFERENCES = {
    **dict.fromkeys(("daily", "yearly", "duty", "cvrcurve"), "loadshape"),
    **dict.fromkeys(("tdaily", "tyearly", "tduty"), "tshape"),
    **dict.fromkeys(("effcurve", "p-tcurve"), "xycurve"),
    "growth": "growthshape",
}

# A missing script could have held anything, unless it is named like this.
DISPENSABLE_SCRIPT = re.compile(r"shape|profile|coord|xy\b|xy[._]|monitor|plot", re.IGNORECASE)
# OpenDSS takes any other length unit for none at all, and says nothing.
LENGTH_UNITS = {
    *("none", "mi", "kft", "kf", "km", "m", "me", "ft", "in", "cm", "mm", "meter", "miles"),
}
