import re

import h5py
import launch
import numpy as np
import pytest
import tifffile
import tomli
from results import broken_laws, last_snapshot
from support import CASES, DROPLET, assert_refused, attempt, meniscus

SHIPPED = sorted(CASES.glob("*.toml"))
RESAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "Latin-1 comment": lambda text: ("# à 72 °C\n" + text).encode("latin-1"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "whole numbers": lambda text: re.sub(r"(\d)\.0\b(?![\d.])", r"\1", text).encode(),
    "counts as reals": lambda text: re.sub(r"steps = (\d+)00\b", r"steps = \1e2", text).encode(),
    "capitals": lambda text: re.sub(
        r'"(n-butane|ball|box|liquid|vapour|centred)"|^\[.*\]|^\w+', lambda m: m[0].upper(), text, flags=re.M
    ).encode(),
}


@pytest.mark.parametrize("case", SHIPPED, ids=lambda path: path.stem)
def test_every_shipped_case_is_built_in_runs_and_reads_the_same_however_it_is_saved(run, tmp_path, case):
    assert meniscus("example", case.stem).stdout == case.read_text() and case.stem in meniscus("example").stdout
    assert broken_laws(run(case, "time.steps=3", ranks=2)) == []
    for picture in CASES.glob("*.png"):
        (tmp_path / picture.name).write_bytes(picture.read_bytes())
    copy = tmp_path / "copy.toml"
    copy.write_bytes(case.read_bytes())
    clean = launch.resolve(copy)
    for name, resave in RESAVINGS.items():
        copy.write_bytes(resave(case.read_text()))
        assert launch.resolve(copy) == clean, name


def cases_in_the_manual():
    for page in [launch.ROOT / "README.md", *sorted((launch.ROOT / "docs").glob("*.md"))]:
        for number, block in enumerate(re.findall(r"```toml\n(.*?)```", page.read_text(), re.S)):
            yield pytest.param(block, id=f"{page.stem}-{number}")


@pytest.mark.parametrize("block", list(cases_in_the_manual()))
def test_every_case_in_the_manual_runs(run, tmp_path, block):
    """An excerpt's tables take the place of the droplet's, which runs here on the coupled scheme."""
    tifffile.imwrite(tmp_path / "rock.tif", np.tile(np.tri(70, dtype=np.uint8) * 255, (70, 1, 1)))
    coupled = {"time": {"step": 3e-13, "scheme": "coupled"}, "solver": {}}
    assert broken_laws(run(tomli.loads(DROPLET.read_text()) | coupled | tomli.loads(block), "time.steps=1")) == []


def test_units_give_the_very_numbers():
    spelt = [
        "time.step=0.3 ps",
        "initial.temperature=71.85 degC",
        "fluid.shear_viscosity=0.1 cP",
        'domain.upper=["10 nm","100 Å"]',
    ]
    assert launch.resolve(DROPLET, spelt) == launch.resolve(DROPLET)
    fluid = launch.resolve(DROPLET, ["fluid.critical_pressure=38 bar", "fluid.molar_mass=58.12 g/mol"])["fluid"]
    assert (fluid["critical_pressure"], fluid["molar_mass"]) == (3.8e6, 0.05812)


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("shear_viscosity = 1e-4", "shear_viscosity = 1d-4", ["line 5", "1e-4"]),
        ("conductivity = 0.1", "conductivity = .1", ["line 7", "0.1"]),
        ("conductivity = 0.1", "conductivity = 0,1", ["line 7", "0.1"]),
        ("shear_viscosity", "shear_viscosty", ["line 5", "shear_viscosity"]),
        ("steps = 500", "steps = 10,000", ["10000", "10.000"]),
        ("9058.3724", '"9,058 mol/m3"', ["9058", "9.058"]),
        ("shear_viscosity = 1e-4", "shear_viscosity = 1e39", ["shear_viscosity", "1e30"]),
        ("temperature = 345.0", "temperature = 345.0\nnoise = 0.6", ["noise", "1/b"]),
        ('name = "n-butane"\nshear_viscosity = 1e-4', "", ["name", "molar_mass"]),
        ("lower = [-10e-9, -10e-9]\nupper = [10e-9, 10e-9]\ncells = [40, 40]", "", ["cells", "lower", "upper"]),
        ("[time]", "[tim]", ["time"]),
        ("steps = 500", "steps = 500\nend = 1e-9", ["steps", "end"]),
        ("steps = 500", "steps = 2.5", ["time.steps"]),
        ("step = 3e-13", 'step = "3 nm"', ["time.step", "nm"]),
        ("step = 3e-13", "step = nan", ["time.step"]),
        ('"n-butane"', '"n-butaine"', ["n-butane"]),
        ('"n-butane"', '"n-butane"\nmolar_mass = 58.12', ["molar_mass", "g/mol"]),
        ('"n-butane"', '"n-butane"\ncritical_pressure = 38', ["critical_pressure", "bar"]),
        ("9058.3724", "14000", ["molar_density", "1/b"]),
        ("upper = [10e-9, 10e-9]", "upper = [10, 10]", ["domain", "nm"]),
        (
            "lower = [-3.5e-9, -3.5e-9]\nupper = [3.5e-9, 3.5e-9]",
            "lower = [1, 1]\nupper = [3, 3]",
            ["region", "outside"],
        ),
        ("cells = [40, 40]", "cells = [900000, 900000]", ["domain.cells"]),
        (
            "cells = [40, 40]",
            "cells = [40, 40]\nperiodic = [true, true]\n[boundary.x_lower]\nslip = true",
            ["periodic"],
        ),
        ("358.2996\ntemperature = 345.0", '"liquid"\ntemperature = 500', ["critical"]),
        ("molar_density = 358.2996\ntemperature = 345.0", 'file = "absent.h5"', ["absent.h5"]),
    ],
)
def test_a_slip_is_refused_by_name_before_anything_is_written(tmp_path, out, old, new, words):
    case = tmp_path / "slip.toml"
    case.write_text(DROPLET.read_text().replace(old, new))
    assert_refused(attempt(case, out), "slip.toml", *words)
    assert_refused(meniscus("check", case), *words)
    assert not out.exists()


@pytest.mark.parametrize(
    "setting", ["fluid.name=isobutane", "fluid.name=propene", "fluid.name=butanol", "initial.region[0].diameter=1e-9"]
)
def test_a_different_thing_is_not_taken_for_a_misspelling(setting):
    done = meniscus("check", DROPLET, "--set", setting)
    assert done.returncode == 2 and "did you mean" not in done.stderr


def test_other_usual_spellings_are_read(tmp_path):
    ball = 'initial.region=[{{shape="{}", {}=[0,0], radius=3e-9, temperature=350}}]'
    expected = launch.resolve(DROPLET, [ball.format("ball", "center")])
    assert all(launch.resolve(DROPLET, [ball.format(name, "centre")]) == expected for name in ("sphere", "Circle"))
    (tmp_path / "pics").mkdir()
    (tmp_path / "pics" / "pore.png").write_bytes((CASES / "grain_pack.png").read_bytes())
    (tmp_path / "case.toml").write_text(DROPLET.read_text() + "[[solid]]\nimage = 'pics\\pore.png'")
    assert launch.resolve(tmp_path / "case.toml")["solid"][0]["image"] == str(tmp_path / "pics" / "pore.png")


def test_numbers_are_printed_as_people_write_them():
    assert "step = 3e-13\n" in meniscus("check", DROPLET).stdout


def test_bad_arguments_get_one_message_from_many_ranks(out):
    assert_refused(attempt(DROPLET, out, "--resum", ranks=3), "--resume")
    assert_refused(attempt(CASES / "absent.toml", out, ranks=3), "absent.toml")


def test_an_endless_case_file_is_refused_at_once():
    assert_refused(meniscus("check", "/dev/zero"), "MiB")


@pytest.mark.parametrize(
    "change, warning",
    [
        ("domain.cells=[16,16]", "under-resolved"),
        ('solid=[{shape="box", lower=[0,0], upper=[5e-9,1e-10]}]', "solid[0] covers no"),
        ("boundary.y_lower.patch=[{lower=[0,0], upper=[1e-10,0], heat_flux=1}]", "patch[0] covers no"),
        ("initial.molar_density=4000", "spinodal"),
        ('initial.region=[{shape="ball", center=[0,0], radius=3e-9, molar_density="liquid"}]', '"equilibrium"'),
        ("boundary.x_lower.temperature=900", "heat-capacity fit"),
        ("boundary.x_lower.temperature=1500", "concavity"),
    ],
)
def test_doubtful_cases_get_advice(out, change, warning):
    assert warning not in meniscus("check", DROPLET).stderr
    for done in (meniscus("check", DROPLET, "--set", change), attempt(DROPLET, out, sets=[change, "time.steps=0"])):
        assert done.returncode == 0 and warning in done.stderr and "cells across" in done.stdout + done.stderr


def test_regions_are_painted_in_order_over_a_start_file(run, tmp_path):
    with h5py.File(tmp_path / "start.h5", "w") as file:
        file["molar_density"], file["temperature"] = np.full((40, 40), 300.0), np.full((40, 40), 350.0)
    regions = [
        {"shape": "ball", "center": [1e-9, 0], "radius": 4e-9, "molar_density": 9000, "width": 1e-9},
        {"shape": "box", "lower": [-0.25e-9, -1e-8], "upper": [1e-8, 1e-8], "temperature": 360},
    ]
    shot = last_snapshot(
        run(launch.resolve(DROPLET) | {"initial": {"file": "start.h5", "region": regions}}, "time.steps=0")
    )
    x, y = np.meshgrid(shot.centres(0), shot.centres(1))
    np.testing.assert_allclose(
        shot["molar_density"], 300 + 8700 * (1 + np.tanh(4 - np.hypot(x - 1e-9, y) / 1e-9)) / 2, rtol=1e-12
    )
    assert (shot["temperature"] == np.where(np.arange(40) >= 19, 360, 350)).all()


def test_noise_depends_on_its_seed_and_not_on_the_ranks(run):
    def density(*sets, ranks=1):
        return (
            last_snapshot(run(CASES / "spinodal.toml", "time.steps=0", *sets, ranks=ranks))["molar_density"] / 9500 - 1
        )

    noise = density()
    assert (noise == density(ranks=3)).all() and (noise != density("initial.seed=2")).all()
    assert abs(noise).max() <= 0.01 and noise.std() == pytest.approx(0.01 / np.sqrt(3), rel=0.02)


@pytest.mark.parametrize("setting", ["time.accuracy=1e-4", "time.max_step=1e-12"])
def test_a_key_of_adaptive_steps_is_warned_of_beside_fixed_ones(setting):
    assert f"{setting.split('=')[0]} has no effect" in meniscus("check", DROPLET, f"--set={setting}").stderr


def test_an_empty_case_is_not_told_to_give_an_optional_key(check):
    done = check({})
    assert_refused(done, "fluid")
    assert "shear_viscosity" not in done.stderr
