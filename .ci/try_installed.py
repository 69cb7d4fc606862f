"""Runs the two commands that are installed beside this interpreter."""

import json
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

scripts = Path(sys.executable).parent
study = subprocess.check_output([scripts / "fair-envelopes", "study", "nw1", "--json", "-"])
assert abs(json.loads(study)["scenarios"][0]["total_area"] - 119.66) < 0.01
report = [scripts / "fair-envelopes", "study", "nw1", "--vuf", "off", "--report", "-"]
assert b"</html>" in subprocess.check_output(report)  # its template is packaged too

command = [scripts / "fair-envelopes-app", "--port", "0"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        address = re.search(r"http://\S+", server.stdout.readline())[0]

        def fetch(path):
            return build_opener(ProxyHandler({})).open(urljoin(address, path), timeout=60).read()

        linked = re.findall(r'(?:href|src)="(/?(?:assets|vendor)/[^"?]+)', fetch("").decode())
        folder = Path(__file__).parents[1] / "assets"
        assets = {path.name for path in folder.iterdir() if path.suffix in (".css", ".js")}
        vendors = {"bootstrap.min.css", f"plotly-{version('plotly')}.min.js"}
        assert {Path(link).name for link in linked} == assets | vendors, linked
        assert all(fetch(link) for link in linked)
        assert b"street" in fetch("_dash-layout")
    finally:
        server.terminate()
