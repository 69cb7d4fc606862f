"""Seeded tests of the table and JSON readers: a clear error or a right answer, nothing else."""

import csv
import io
import json
import random
import zipfile

import pytest

from engine import Feeder, InputError, load_feeder
from engine.importers.tables.writer import workbook
from tests.importers.test_tables import write
from tests.importers.test_tables_workbooks import FIXTURES, with_part

JUNK = ["-", "?", "1..2", "NaN", "inf", "1e999", "#N/A", "3-Jan", "=A1", "\0", "1.2.3"]
ODD_VALUES = [None, True, "", "1", -1, 0, 0.5, 1e308, 10**400, [], [[]], {}, [1, 2], "\ud800"]


def random_tables(rng):
    def number(low=0.01, high=9.0):
        return round(rng.uniform(low, high), rng.randint(2, 4))

    buses = [rng.choice(["{}", "Bus {}", "é{}", "p,{}", 'o"{}']).format(k) for k in range(6)]
    sequence = ("r1_ohm_per_km", "x1_ohm_per_km", "r0_ohm_per_km", "x0_ohm_per_km")
    places = [{"bus": bus, "phase": rng.choice("abc")} for bus in buses[1:]]
    return {
        "source": [{"bus": buses[0], "nominal_volts": 400.0}],
        "cables": [{"name": name} | {field: number() for field in sequence} for name in "uv"],
        "lines": [
            {"from_bus": rng.choice(buses[:k]), "to_bus": buses[k]}
            | {"length_m": number(1, 900), "cable": rng.choice("uv")}
            for k in range(1, len(buses))
        ],
        "loads": [place | {"p_kw": number(), "q_kvar": number(-2, 2)} for place in places],
        "units": [{"name": f"u{k}", "rating_kva": number()} | p for k, p in enumerate(places[:2])],
    }


def feeder_of(tables):
    return Feeder(format=3, name="lane", **tables | {"source": tables["source"][0]})


def untidy_csv(rows, rng):
    """The file, and the number in it of each row."""
    delimiter, mark = rng.choice([",.", ",,", ";,", ";.", "\t.", "\t,", "|."])
    fields = rng.sample(list(rows[0]), len(rows[0]))

    def cell(field, value):
        if field == "phase" and value in list("abc"):
            k = "abc".index(value) + 1
            value = rng.choice([value, value.upper(), f"{k}", f"L{k}", f"Phase {value}"])
        text = repr(value).replace(".", mark) if isinstance(value, float) else value
        return rng.choice(["", " "]) + text + rng.choice(["", " ", "\xa0"])

    case = rng.choice([str.upper, str.title, str])
    lines = [["Survey of 3 May"], []] if rng.random() < 0.5 else []
    lines.append([case(field.replace("_", rng.choice("_ -"))) for field in fields] + ["Remark"])
    numbers = []
    for row in rows:
        lines += [[""] * rng.randint(0, 4)] * (rng.random() < 0.2)
        lines.append([cell(field, row[field]) for field in fields] + [rng.choice(["", "a; b, c"])])
        numbers.append(len(lines))
    stream, quoting = io.StringIO(), rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
    ending = rng.choice(["\n", "\r\n", "\r"])
    csv.writer(stream, delimiter=delimiter, quoting=quoting, lineterminator=ending).writerows(lines)
    return stream.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), numbers


def mutated(content, rng):
    at = rng.randrange(len(content))
    patch = rng.choice([b"", rng.randbytes(1), bytes([rng.choice(b'",;.\n-0e[{<')])])
    return content[:at] + patch + content[at + rng.choice([0, 1, 1, 5, 10**6]) :]


def outcome(path):
    """The feeder or the message. Any other exception fails the test."""
    try:
        return load_feeder(path)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("seed", range(60))
def test_untidy_tables_give_the_feeder_or_name_a_doubtful_number(tmp_path, seed):
    rng = random.Random(seed)
    tables = random_tables(rng)
    files = {name: untidy_csv(rows, rng)[0] for name, rows in tables.items()}
    if isinstance(result := outcome(write(tmp_path / "lane", files)), str):
        assert all("could be" in fault for fault in result.split("lane:")[1].strip().split("\n"))
    else:
        assert result == feeder_of(tables)


@pytest.mark.parametrize("seed", range(60))
def test_every_spoiled_cell_is_named(tmp_path, seed):
    rng = random.Random(seed)
    tables, files, places = random_tables(rng), {}, []
    for name, rows in tables.items():
        k = rng.randrange(len(rows))
        field = rng.choice([f for f, v in rows[k].items() if isinstance(v, float) or f == "phase"])
        rows[k][field] = rng.choice(JUNK)
        files[name], numbers = untidy_csv(rows, rng)
        places.append(f"{name}.csv, row {numbers[k]}, {field}: ")
    message = outcome(write(tmp_path / "lane", files))
    assert [place for place in places if place not in message] == []


@pytest.mark.parametrize("seed", range(10))
def test_damage_to_one_table_is_refused_or_stays_there(tmp_path, seed):
    rng = random.Random(seed)
    tables = random_tables(rng)
    files = {name: untidy_csv(rows, rng)[0] for name, rows in tables.items()}
    for _ in range(20):
        name = rng.choice(list(files))
        result = outcome(write(tmp_path / "lane", files | {name: mutated(files[name], rng)}))
        if isinstance(result, str):
            assert ".csv" in result or "nominal_volts" in result
        else:
            for other in {"cables", "loads", "units"} - {name}:
                assert getattr(result, other) == getattr(feeder_of(tables), other)


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_zip_is_refused_or_gives_the_feeder(tmp_path, seed):
    rng, path = random.Random(seed), tmp_path / "book.xlsx"
    feeder = feeder_of(random_tables(rng))
    content = workbook(feeder)
    for _ in range(40):
        path.write_bytes(mutated(content, rng))
        result = outcome(path)
        assert result == feeder or "workbook" in result


@pytest.mark.parametrize("seed", range(4))
def test_what_opens_of_damaged_xml_can_be_saved_and_opened_again(tmp_path, seed):
    rng, path = random.Random(seed), tmp_path / "book.xlsx"
    content = (FIXTURES / "tables" / "feeder-v2.xlsx").read_bytes()
    parts = zipfile.ZipFile(io.BytesIO(content)).namelist()
    for _ in range(15):
        path.write_bytes(with_part(content, rng.choice(parts), lambda xml: mutated(xml, rng)))
        if isinstance(result := outcome(path), Feeder):
            path.write_bytes(workbook(result))
            assert load_feeder(path) == result.model_copy(update={"format": 3})


def places_in(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        if isinstance(value, dict | list):
            yield from places_in(value)


def holds(read, written):
    """Whether all that was written is in what was read."""
    if isinstance(written, dict):
        return all(holds(read[key], value) for key, value in written.items())
    if isinstance(written, list):
        return len(read) == len(written) and all(map(holds, read, written))
    if isinstance(read, str):
        return (
            read in (str(written).strip(), str(written).strip().lower()) or float(read) == written
        )
    if isinstance(written, bool):
        return read is written
    return read == (float(written) if isinstance(read, float) else written)


@pytest.mark.parametrize("seed", range(10))
def test_json_is_refused_or_read_as_written(tmp_path, seed):
    rng, path = random.Random(seed), tmp_path / "feeder.json"
    original = (FIXTURES / "feeder-v2.json").read_bytes()
    for _ in range(40):
        data = json.loads(original)
        holder, key = rng.choice(list(places_in(data)))
        if rng.random() < 0.2:
            del holder[key]
        else:
            holder[key] = rng.choice(ODD_VALUES)
        for content in (json.dumps(data).encode(), mutated(original, rng)):
            path.write_bytes(content)
            if isinstance(result := outcome(path), Feeder):
                assert holds(result.model_dump(), json.loads(content))
