"""The published OpenDSS feeders, which are kept beside the checkout."""

import re
from pathlib import Path

import pytest

PUBLIC = Path(__file__).parents[3] / "shared" / "public-feeders"
needs_public = pytest.mark.skipif(
    not PUBLIC.is_dir(), reason="the published feeders are not in ../shared/public-feeders"
)
MASTERS = [
    *(f"csiro-four-wire/{sub}Master.dss" for sub in ("", "network_B/", "Network V/", "network N/")),
    "melbourne-lv28/Master.txt",
    "ieee/LVTestCase/Master.dss",
    "ieee/13Bus/IEEE13Nodeckt.dss",
    *(
        f"ieee/34Bus/{name}.dss"
        for name in ("ieee34Mod1", "ieee34Mod2", "Run_IEEE34Mod1", "Run_IEEE34Mod2")
    ),
    "ieee/37Bus/ieee37.dss",
    *(
        f"ieee/123Bus/{name}"
        for name in ("IEEE123Master.dss", "IEEE123Switches.dss", "Run_IEEE123Bus.DSS")
    ),
]


def mended(master, tmp_path):
    """A command that compiles a copy in lower case, with no reports, and the frequency first."""
    origin = (PUBLIC / master).parent
    for path in filter(Path.is_file, origin.rglob("*")):
        copy = tmp_path / path.relative_to(origin).as_posix().lower()
        copy.parent.mkdir(exist_ok=True)
        text = path.read_text("latin-1").lower()
        copy.write_text(
            re.sub(r"(?m)^\s*(show|plot|help|buscoords|solve mode).*", "", text), "latin-1"
        )
    first = "Set DefaultBaseFrequency=50\n" * master.startswith("csiro")
    return f'{first}Compile "{tmp_path / Path(master).name.lower()}"'
