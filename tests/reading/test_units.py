"""Units are compared between the sides, and converted only on request."""

import json
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from helpers import rng

from vvlib import InputError, load
from vvlib.analyses.loading import load_program
from vvlib.reading.tables.conversion import Inconvertible, ratio
from vvlib.reading.tables.unit_names import ALLOWED

LBF = 0.45359237 * 9.80665
# Each unit's spellings, and its scale and offset to SI, by definition.
FAMILIES = [
    [("m|metres|Meter", 1, 0), ("ft|feet|FT", 0.3048, 0), ("nmi|nautical miles", 1852, 0)],
    [("m/s|m s-1|mps", 1, 0), ("kn|kts|knots", 1852 / 3600, 0), ("mph|mi/h", 0.44704, 0)],
    [("MPa|N/mm2|N/mm²", 1e6, 0), ("bar", 1e5, 0), ("psi|PSI", 4.4482216152605 / 0.0254**2, 0)],
    [("K|kelvin", 1, 0), ("°C|degC|C|deg C", 1, 273.15), ("°F|degF|F", 5 / 9, 459.67 * 5 / 9)],
    [("s|sec", 1, 0), ("ms|msec", 1e-3, 0), ("min|minutes", 60, 0), ("h|hrs", 3600, 0)],
    [("deg|°", np.pi / 180, 0), ("rad", 1, 0), ("mrad", 1e-3, 0)],
    [("g|G", 9.80665, 0), ("m/s²|m/s^2", 1, 0)],
    [("°C/min|K/min", 1 / 60, 0), ("degF/s", 5 / 9, 0)],
    [("W/(m K)|W/m/K|W/mK|W m-1 K-1|W/m-K", 1, 0), ("mW/(m °C)", 1e-3, 0)],
    [("Nm|N-m|N.m|N·m", 1, 0), ("kNm|kN m", 1e3, 0), ("ft-lb|lbf ft|ft-lbs", 0.3048 * LBF, 0)],
    [("MPa m^0.5|MPa√m|MPa m^(1/2)", 1, 0), ("ksi in^0.5|ksi-in1/2", LBF / 0.0254**1.5 / 1e3, 0)],
    [
        ("m3/s|m3 s-1", 1, 0),
        ("cfs|ft³/s|cu ft/s", 0.3048**3, 0),
        ("gpm|US gal/min", 3.785411784e-3 / 60, 0),
    ],
    [("ms-1|m s**-1|m s⁻¹|meters per second", 1, 0), ("km h-1|kph|KM/H", 1 / 3.6, 0)],
    [("K|degrees_K", 1, 0), ("degree_Celsius|degrees C|℃", 1, 273.15)],
    [("deg s-1|°/s", 1, 0), ("rpm|rev/min", 6, 0)],
]
CONVERTED = {"live": "live.csv", "sim": {"file": "sim.csv", "convert": True}}


def written(folder, files, response=None, data=None, name="y", **more):
    for file, text in files.items():
        (folder / f"{file}.csv").write_text(text, encoding="utf-8")
    spec = {"responses": {name: {"tolerance": 5, **(response or {})}}, **more}
    spec["data"] = data or {"live": "live.csv", "sim": "sim.csv"}
    (folder / "program.yaml").write_text(json.dumps(spec), encoding="utf-8")
    return folder


def loaded(*args, **more):
    return load_program(written(*args, **more))


def two(live, sim):
    return {"live": f"n,{live}\n1,10\n2,20\n", "sim": f"n,{sim}\n1,50\n2,32\n"}


def with_sim(**keys):
    return {"live": "live.csv", "sim": {"file": "sim.csv", "convert": True, **keys}}


def test_units_written_at_random_are_read_back(tmp_path):
    random = rng(15)
    for _ in range(90):
        family = FAMILIES[random.integers(len(FAMILIES))]
        units = [family[i] for i in random.integers(len(family), size=2)]
        truth, files = random.uniform(200, 400, 4), {}
        for side, (spellings, scale, offset) in zip(("live", "sim"), units, strict=True):
            unit = random.choice(spellings.split("|"))
            head = random.choice(
                ["T [{}]", "T ({})", "T （{}）", "T\n-,{}", "T [{}](Hourly)"]
            ).format(unit)
            rows = (f"{side}{i},{v!r}\n" for i, v in enumerate(((truth - offset) / scale).tolist()))
            files[side] = f"n,{head}\n{''.join(rows)}"
        program = loaded(tmp_path, files, data=CONVERTED, name="T")
        evidence = program.evidence["T"]
        # Temperatures are rounded to 1e-10 of a degree, however near their scale's zero.
        step = 1e-10 if units[0][2] != units[1][2] else 0
        assert evidence.sim.values == pytest.approx(evidence.live.values, 1e-12, step), files
        assert evidence.live.values * units[0][1] + units[0][2] == pytest.approx(truth)
        if units[0] == units[1]:
            assert not program.warnings
            assert not loaded(tmp_path, files, name="T").warnings
        else:
            with pytest.raises(InputError, match="State `convert: true`"):
                loaded(tmp_path, files, name="T")


def test_a_conversion_is_told_in_the_results(tmp_path):
    folder = written(tmp_path, two("y [m]", "y [ft]"), data=CONVERTED)
    assert "'y [ft]' converted from ft to m" in load_program(folder).tables["sim"].notes[-1]
    told = "sim.csv, column 'y [ft]' was converted from ft to m (multiplied by 0.3048)."
    assert told in json.loads(load(folder).analyze().to_json())["warnings"]


def test_a_unit_that_is_not_the_programs_is_refused_once(tmp_path):
    with pytest.raises(InputError, match="unit is ft, but the program's is m") as caught:
        loaded(tmp_path, two("y [m]", "y [ft]"), {"unit": "m"})
    assert len(caught.value.problems) == 1


def test_two_columns_of_one_table(tmp_path):
    files = {"p": "measured [m],predicted [ft]\n3,10\n6,20\n"}
    columns = {"live": "measured", "sim": "predicted"}
    with pytest.raises(InputError, match=r"predicted \[ft\].*`convert: true`"):
        loaded(tmp_path, files, columns, {"table": "p.csv"})
    program = loaded(tmp_path, files, columns, {"table": {"file": "p.csv", "convert": True}})
    assert program.evidence["y"].sim.values.tolist() == [3.048, 6.096]


def test_times(tmp_path):
    files = {"live": "t [s],y\n0,1\n1,2\n2,4\n", "sim": "t [ms],y\n0,1\n1000,2\n2000,3\n"}
    with pytest.raises(InputError, match="`convert: true`"):
        loaded(tmp_path, files, {"kind": "series"}, {**CONVERTED, "sim": "sim.csv", "time": "t"})
    curves = loaded(tmp_path, files, {"kind": "series"}, {**CONVERTED, "time": "t"}).evidence["y"]
    assert (curves.sim[0].positions.tolist(), curves.time_unit) == ([0, 1, 2], "s")


@pytest.mark.parametrize("name", ["h", "h [m]"])
@pytest.mark.parametrize("factor", [{"levels": [304.8, 914.4]}, {"range": [304.8, 914.4]}])
def test_converted_factors_meet_their_partners(tmp_path, name, factor):
    files = {"live": "h [m],y\n304.8,1\n914.4,2\n", "sim": "h [ft],y\n3000,5\n1000,2\n"}
    with pytest.raises(InputError, match="`convert: true`"):
        loaded(tmp_path, files, factors={name: factor})
    program = loaded(tmp_path, files, data=CONVERTED, factors={name: factor})
    assert program.evidence["y"].differences.tolist() == [1, 3]


def test_the_files_of_a_glob(tmp_path):
    files = {
        "live": "y [cm]\n1\n",
        "s1": "y [m]\n2\n",
        "s2": "y [ft]\n10\n",
        "s3": "y (metre)\n4\n",
    }
    with pytest.raises(InputError, match=r"s2\.csv.*`convert: true`"):
        loaded(tmp_path, files, data={"live": "live.csv", "sim": "s?.csv"})
    program = loaded(tmp_path, files, data=with_sim(file="s?.csv"))
    assert program.evidence["y"].sim.values.tolist() == [200, 304.8, 400]


def test_energyplus_names_hold_a_unit(tmp_path):
    name = "ROOM:Zone Mean Air Temperature [C](Hourly)"
    response = {"sim": name, "unit": "degF"}
    with pytest.raises(InputError, match="unit is C, but the program's is degF"):
        loaded(tmp_path, two("y", name), response)
    program = loaded(tmp_path, two("y", name), response, CONVERTED)
    assert program.evidence["y"].sim.values.tolist() == [122, 89.6]


@pytest.mark.parametrize("name", ["y", "temp_rise", "dT", "ΔT", "deltaT"])
def test_a_rise_is_not_a_temperature(tmp_path, name):
    files = two(f"{name} [°C]", f"{name} [°F]")

    def sim(response=None, **keys):
        return loaded(tmp_path, files, response, with_sim(**keys), name).evidence[name].sim.values

    with pytest.raises(InputError, match="`temperatures: "):
        sim()
    assert sim(temperatures={name: "absolute"}).tolist() == [10, 0]
    assert sim(temperatures={name: "rise"}) == pytest.approx([250 / 9, 160 / 9])
    assert sim({"unit": "delta_degC"}) == pytest.approx([250 / 9, 160 / 9])


@pytest.mark.parametrize(
    "units",
    [
        *("m kg", "Hz rad/s", "Hz rpm", "km nm", "deg mil", "psia psig", "W dBm", "% deg"),
        *("kg mt", "m3 bbl", "J MBtu", "m fete", "rounds shots", "m 1000m", "m m^9^9^9"),
    ],
)
def test_what_cannot_be_converted_safely_is_refused(tmp_path, units):
    with pytest.raises(InputError, match="cannot help"):
        loaded(tmp_path, two(*(f"y [{unit}]" for unit in units.split())), data=CONVERTED)


def test_remarks_are_no_units(tmp_path):
    assert not loaded(tmp_path, two("y (measured)", "y (predicted)")).warnings
    assert not loaded(tmp_path, two("y (radar)", "y"), {"live": "y (radar)", "unit": "m"}).warnings
    with pytest.raises(InputError, match="scfd has more than one meaning"):
        loaded(tmp_path, two("y (m3/h)", "y (scfd)"))


def test_a_unit_that_is_spelled_alike_need_not_be_known(tmp_path):
    assert not loaded(tmp_path, two("y [rounds]", "y (rounds)"), {"unit": "rounds"}).warnings


def test_products_written_at_random_have_their_factors():
    lengths = {"m": 1, "mm": 1e-3, "ft": 0.3048, "in": 0.0254, "km": 1e3}
    forces = {"N": 1, "kN": 1e3, "lbf": LBF, "kgf": 9.80665, "kip": 1e3 * LBF}
    durations = {"s": 1, "min": 60, "hr": 3600, "d": 86400}
    random = rng(23)

    def product(powers):
        over, under, factor = [], [], 1
        stroke, mark = random.random() < 0.5, random.choice(["", "^", "**"])
        for sizes, power in zip((forces, lengths, durations), powers, strict=True):
            name = random.choice(list(sizes))
            factor *= sizes[name] ** power
            side, shown = (under, -power) if stroke and power < 0 else (over, power)
            side.append(name if shown == 1 else f"{name}{mark}{shown:g}")
        times = random.choice([" ", "*", "·", ".", "-", " * "])
        below = random.choice(["/{}", "/({})", " / {}"]).format(times.join(under)) if under else ""
        return times.join(over) + below, factor

    for _ in range(500):
        powers = [1, *random.choice([-3, -2, -1.5, -1, 0.5, 1, 2], 2)]
        (one, size), (other, other_size) = product(powers), product(powers)
        assert ratio(one, other) == pytest.approx(size / other_size, 1e-12), (one, other)


def test_pint_knows_every_allowed_name_and_no_text_breaks_it():
    import pint

    registry, random = pint.UnitRegistry(), rng(5)
    assert [name for name in ALLOWED if name not in registry] == []
    for _ in range(3000):
        unit = "".join(random.choice([*"ms()/*^-. 12°%_", "in", "if", "nan"], random.integers(7)))
        with suppress(Inconvertible):
            assert ratio(unit, "ft") > 0


def test_blanks_and_dropped_words_survive_a_conversion(tmp_path):
    files = {"live": "T [C]\n1\n", "sim": "n,T [F]\n1,32\n2,0\n3,crashed\n4,50\n"}
    data = with_sim(missing=[0])
    with pytest.raises(InputError, match=r"row 4.*'crashed'"):
        loaded(tmp_path, files, data=data, name="T")
    data["drop"] = [{"where": {"n": 3}, "reason": "It crashed"}]
    assert loaded(tmp_path, files, data=data, name="T").evidence["T"].sim.values.tolist() == [0, 10]


def test_pint_is_left_alone_while_spellings_agree(tmp_path):
    written(tmp_path, two("y [m]", "y (metres)"))
    code = "import sys, vvlib; vvlib.load(sys.argv[1]); assert 'pint' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True)


@pytest.mark.parametrize("cell", ["50.5-100", "1.5-100", "0.25+120", "1.23456-020"])
def test_a_range_is_no_fortran_exponent(tmp_path, cell):
    with pytest.raises(InputError, match="row 3"):
        loaded(tmp_path, {"live": f"n,y\n1,2.5\n2,{cell}\n3,4\n", "sim": "y\n1\n"})


def test_fortran_exponents_and_minitab_blanks(tmp_path):
    files = {"live": "n,y\n1,0.1E+01\n2,0.5-100\n3,*\n", "sim": "n,y\n1,*\n2,1.2345-101\n3,2\n"}
    evidence = loaded(tmp_path, files).evidence["y"]
    assert evidence.live.values.tolist() == [1, 0.5e-100]
    assert evidence.sim.values.tolist() == [1.2345e-101, 2]


@pytest.mark.parametrize("head", ["t (s),T (K)", "t,T (K)", "t [s],T"])
def test_the_exact_case_wins(tmp_path, head):
    text = f"{head}\n1,300\n2,301\n"
    program = loaded(tmp_path, {"live": text, "sim": text + "3,302\n"}, name="T")
    assert program.evidence["T"].live.values.tolist() == [300, 301]


def test_a_row_of_units_does_not_overrule_a_name(tmp_path):
    files = {"live": "t,y [ft]\ns,-\n1,10\n2,20\n", "sim": "y [m]\n3\n"}
    with pytest.raises(InputError, match="`convert: true`"):
        loaded(tmp_path, files)
    with pytest.raises(InputError, match="also gives its unit as m"):
        loaded(tmp_path, {**files, "live": "t,y [ft]\ns,m\n1,10\n2,20\n"})
