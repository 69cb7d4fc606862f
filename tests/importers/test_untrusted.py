"""A script or a zip may touch nothing but its own files."""

import io
import os
import subprocess
import sys
import zipfile
from contextlib import suppress

import psutil
import pytest

from engine import InputError, import_feeder, load_feeder
from engine.importers import archive
from engine.importers.opendss import reader
from engine.importers.opendss.answer import PLACE_FILE
from engine.importers.opening import import_files
from engine.importers.options import ImportOptions
from tests.serving.support import eventually, has_ended, started
from tests.support.scripts import ENDLESS, HEAD, LANE, said


def snapshot(root):
    return {p: (p.stat().st_mtime_ns, p.is_file() and p.read_bytes()) for p in root.rglob("*")}


@pytest.fixture(params=["with the system's help", "by the policy alone"])
def either_way(request, monkeypatch):
    """Not every system can confine a process, so the policy must hold without that."""
    if request.param == "by the policy alone":
        unconfined = (
            "\nfrom engine.importers.opendss import confinement"
            "\nconfinement.limit_files = lambda *_: False\nmain("
        )
        assert "\nmain(" in reader._START
        monkeypatch.setattr(reader, "_START", reader._START.replace("\nmain(", unconfined))


@pytest.mark.usefixtures("either_way")
def test_nothing_is_written_or_run(folder, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    attempts = f"""\
Set DataPath="{out}"
CD {out}
DOScmd touch {out}/a
do touch {out}/b
Export Voltages {out}/c.csv
ex currents {out}/d.csv
var @cmd=export @file={out}/e.csv
@cmd powers @file
Save Circuit dir={out}/saved
sa circuit dir={out}/saved
Dump debug
Set Editor="touch {out}/f" Recorder=yes Log=yes TraceControl=yes QueryLog=yes
set rec=y demand=yes casename={out}/g
Show Voltages
FileEdit master.dss
AlignFile master.dss
CvrtLoadshapes
Distribute kw=1 file={out}/h.dss
Rephase startline=line.spur phasedes=1 scriptfile={out}/i.dss
New Loadshape.{out}/j npts=1 mult=[1] action=dblsave
~ act=s
New Loadshape.k 1 1 [1] , , , , , , d
BatchEdit Loadshape..* a=sngsave
Loadshape.k.action=d
New EnergyMeter.m line.street 1 action=zonedump
New Generator.g bus1=end kv=.4 kw=1 kva=1 debugtrace=yes userm={out}/lib.so model=1
Solve mode=harmonics
"""
    root = folder(
        {
            "master.dss": LANE + "Redirect deep/one.dss",
            "deep/one.dss": "red two.dss",
            "deep/two.dss": attempts,
        }
    )
    before = snapshot(tmp_path)
    feeder, report = import_feeder(root / "master.dss")
    assert snapshot(tmp_path) == before
    assert len(feeder.lines) == 2
    assert {"doscmd", "export", "save", "fileedit"} < set(said(report, "dropped", "not run"))
    assert said(report, "dropped", "User models") == ("generator.g",)


@pytest.mark.usefixtures("either_way")
def test_no_other_data_is_read(folder, tmp_path):
    secret = tmp_path / "secret.csv"
    secret.write_text("4242,4242,4242\n" * 3)
    ways = [
        f"mult=(file={secret})", "mult=[file=../secret.csv]", 'mult="file=..\\secret.csv"',
        f"csvfile={secret}", f"csv={secret}", f"pq={secret}", f"mult=(s={secret})",
        f"mult=(d={secret})", f"stddev=1 {secret}", "mult=(@from)", "mult=(file=link.csv)",
        "mult=(file=linked/secret.csv)", f"memorymapping=yes mult=(file={secret})",
        f"mult=(file=own.csv file={secret})", "mult=(file=own/../../secret.csv)",
    ]  # fmt: skip
    text = LANE + f'var @from="file={secret}"\nBusCoords {secret}\n'
    for k, way in enumerate([*ways, "mult=(file=own.csv)"]):
        text += f"New Loadshape.s{k} npts=2 interval=12 {way}\n"
        text += f"New Load.l{k} phases=1 bus1=end.2 kv=.23 kw=.1 daily=s{k}\n"
    root = folder({"master.dss": text, "own.csv": "1\n2\n"})
    (root / "link.csv").symlink_to(secret)
    (root / "linked").symlink_to(tmp_path)
    feeder, report = import_feeder(root / "master.dss")
    assert [profile.p for profile in feeder.profiles] == [(1, 2)]
    assert "4242,4242" not in report.model_dump_json()


@pytest.mark.usefixtures("either_way")
def test_no_other_script_is_read(script, tmp_path):
    secret = tmp_path / "secret.dss"
    secret.write_text("hunter2\n")
    attempts = [
        f"Redirect {secret}", "red ../secret.dss", "c (..\\secret)", "CD ..\nCompile secret.dss",
        f"Set DataPath={tmp_path}\nRedirect secret.dss", f"Set VoltageBases=(file={secret})",
        f"Transformer.tx.buses=(file={secret})", f'Disable "file={secret}"',
    ]  # fmt: skip
    with pytest.raises(InputError) as caught:
        script(LANE + "\n".join(attempts))
    assert len(str(caught.value).splitlines()) == 1 + len(attempts)
    assert "hunter2" not in str(caught.value)


def test_the_system_confines_the_process_where_it_can(tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "secret").write_text("x")
    program = """
import os, pathlib, sys
from engine.importers.opendss.confinement import limit_files
root = pathlib.Path(sys.argv[1])
if limit_files([], root / "own"):
    (root / "own" / "fine").write_text("x")
    run = lambda: os.execl("/bin/true", "true")
    for attempt in ((root / "secret").read_text, (root / "new").touch, run):
        try: attempt()
        except PermissionError: print("refused")
else:
    print("unable")
"""
    output = subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True).split()
    if output == ["unable"]:
        pytest.skip("this system has no Landlock")
    assert output == ["refused"] * 3


def test_a_script_that_never_ends_is_stopped(script, monkeypatch):
    monkeypatch.setattr(reader, "TIME_LIMIT_S", 2)
    with pytest.raises(InputError, match=r"did not finish master.dss within 2 s"):
        script(ENDLESS)


def test_memory_is_limited_where_the_system_does_not_do_it(script, monkeypatch):
    monkeypatch.setattr(reader, "MAX_MEMORY_BYTES", 2**24)  # less than Python and OpenDSS take
    with pytest.raises(InputError, match="needs more memory than an import may take"):
        script(ENDLESS)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can do it")
def test_opendss_ends_with_the_process_that_started_it(folder, tmp_path):
    master = folder({"master.dss": ENDLESS}) / "master.dss"
    # The limit on its processor time would end it too, so that is put off.
    program = (
        "import sys, engine, engine.importers.opendss.reader as reader;"
        "reader.TIME_LIMIT_S = 600; engine.load_feeder(sys.argv[1])"
    )
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with started(sys.executable, "-c", program, master, env=environment) as parent:
        eventually(lambda: list(tmp_path.rglob(PLACE_FILE)))
        (opendss,) = psutil.Process(parent.pid).children()
        parent.kill()
    try:
        eventually(lambda: has_ended(opendss))
    finally:
        with suppress(psutil.NoSuchProcess):
            opendss.kill()


@pytest.mark.slow
def test_scripts_that_multiply_are_refused(script):
    files = {f"{k}.dss": f"Redirect {k + 1}.dss\n" * 2 for k in range(30)} | {"30.dss": ""}
    with pytest.raises(InputError, match="included too often"):
        script(LANE + "Redirect 0.dss", files)


def test_a_crash_is_an_error_of_the_file(script, monkeypatch):
    monkeypatch.setattr(reader, "_START", "import os; os._exit(139)")
    with pytest.raises(InputError, match=r"OpenDSS crashed on master.dss"):
        script(LANE)


def test_too_many_units(script):
    units = "".join(f"New PVSystem.p{k} bus1=grid\n" for k in range(2001))
    with pytest.raises(InputError, match="2,001 units; the most that can be opened is 2,000"):
        script(HEAD + units)


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as written:
        for name, content in files:
            written.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "name", ["../x.dss", "a/../../x.dss", "..\\x.dss", "{}/x.dss", "C:\\x.dss"]
)
def test_a_zip_stays_inside_its_folder(name, tmp_path):
    name = name.format(tmp_path)
    for files in ([("f.zip", zipped([(name, LANE)]))], [(name, LANE.encode())]):
        with pytest.raises(InputError, match="leads out of its folder"):
            import_files(files, ImportOptions())
    assert list(tmp_path.iterdir()) == []


def test_a_link_in_a_zip_is_a_plain_file(tmp_path):
    link = zipfile.ZipInfo("link")
    link.external_attr = 0o120777 << 16
    with archive.unpacked([("f.zip", zipped([(link, str(tmp_path))]))]) as unpacked:
        assert unpacked.read("link") == str(tmp_path).encode()
    assert not unpacked.root.exists()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (lambda: [("big.zip", zipped([("a.dss", bytes(51 * 2**20))]))], "more than 50 MB"),
        (lambda: [("many.zip", zipped((str(k), "") for k in range(20_001)))], "20,000 files"),
        (lambda: [("cut.zip", zipped([("a.dss", LANE)])[:-30])], "cut.zip is not a zip file"),
        (lambda: [("a.dss", b""), ("a.dss", b"")], 'two files are both named "a.dss"'),
        (lambda: [("a.md", b""), ("b.md", b"")], "no feeder found"),
        (lambda: [("net.p", b"\x80")], "a pickle can run code"),
    ],
)
def test_uploads_that_are_refused(files, message):
    with pytest.raises(InputError, match=message):
        import_files(files(), ImportOptions())


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.json").open("wb") as file:
        file.truncate(51 * 2**20)
    with pytest.raises(InputError, match="more than 50 MB"):
        load_feeder(tmp_path / "big.json")
