import benchmark
import h5py
import launch
import numpy as np
import pytest
from PIL import Image
from results import broken_laws, history, last_snapshot, summary
from support import BUBBLE, DROPLET, TIGHT, assert_close, assert_refused, attempt

# An L, as a picture shows it: the first row is the top.
PATTERN = np.zeros((40, 40), bool)
PATTERN[4:36, 2:8] = PATTERN[30:36, 2:20] = True
GREY = np.where(PATTERN, 30, 220).astype(np.uint8)
PICTURES = {
    "grey": Image.fromarray(GREY),
    "one bit": Image.fromarray(~PATTERN),
    "sixteen bits": Image.fromarray(GREY.astype(np.uint16) * 256 + 255 - GREY),
    "colour": Image.fromarray(np.where(PATTERN[..., None], [0, 0, 255], [255, 255, 0]).astype(np.uint8)),
    "palette": Image.fromarray(GREY).convert("RGB").quantize(4),
    "transparent": Image.fromarray(np.dstack([0 * GREY] * 3 + [255 * PATTERN.astype(np.uint8)])),
    "finer": Image.fromarray(GREY.repeat(7, 0).repeat(3, 1)),
    "coarser": Image.fromarray(GREY[::2, ::2]),
}


@pytest.mark.parametrize("kind", PICTURES)
def test_dark_pixels_are_solid_and_the_picture_is_upright(run, tmp_path, kind):
    PICTURES[kind].save(tmp_path / "rock.png")
    folder = run(launch.resolve(DROPLET) | {"solid": [{"image": "rock.png"}]}, "time.steps=0")
    assert (last_snapshot(folder).is_solid == PATTERN[::-1]).all()


@pytest.mark.parametrize(
    "solid", [{"image": "stack"}, {"voxels": "rock.raw", "voxel_counts": [12, 10, 11]}, {"mask": "rock.h5"}]
)
def test_stacks_voxels_and_masks_give_the_same_solid(run, tmp_path, solid):
    mask = np.random.default_rng(0).random((11, 10, 12)) < 0.3
    (tmp_path / "stack").mkdir()
    for z, layer in enumerate(mask):
        Image.fromarray(~layer[::-1]).save(tmp_path / "stack" / f"layer{z}.png")
    mask.astype(np.uint8).tofile(tmp_path / "rock.raw")
    with h5py.File(tmp_path / "rock.h5", "w") as file:
        file["solid"] = mask
    case = benchmark.bubble(12, 2, 3e-9, dimensions=3) | {"solid": [solid]}
    folder = run(case, "domain.cells=[12,10,11]", "output.fields_every=2", "time.step=1e-14", ranks=4)
    assert (last_snapshot(folder).is_solid == mask).all() and broken_laws(folder) == []


@pytest.mark.parametrize(
    "flaw, words", [("text", ["PNG"]), ("cut", ["rock.png"]), ("huge", ["pixels"]), ("black", ["whole domain"])]
)
def test_a_bad_picture_is_refused(tmp_path, out, flaw, words):
    path = tmp_path / "rock.png"
    Image.new("1", (9000, 9000) if flaw == "huge" else (400, 400)).save(path)
    path.write_bytes({"text": b"not a picture", "cut": path.read_bytes()[:60]}.get(flaw, path.read_bytes()))
    assert_refused(attempt(launch.resolve(DROPLET) | {"solid": [{"image": "rock.png"}]}, out), *words)
    assert not out.exists()


def test_a_box_of_solid_cells_is_a_box_of_walls(run):
    case = launch.resolve(BUBBLE, [*TIGHT, "time.steps=10", "boundary.y_lower.contact_angle=50"])
    case["initial"]["region"][0]["center"] = [-7e-9, -7e-9]
    edges = [
        ([-12, -12], [-10, 12], {}),
        ([10, -12], [12, 12], {}),
        ([-12, -12], [12, -10], {"temperature": 348, "contact_angle": 50}),
        ([-12, 10], [12, 12], {"temperature": 345}),
    ]
    solids = [
        {"shape": "box", "lower": [x * 1e-9 for x in lower], "upper": [x * 1e-9 for x in upper]} | keys
        for lower, upper, keys in edges
    ]
    walled = run(case)
    framed = run(
        case
        | {"domain": {"lower": [-12e-9] * 2, "upper": [12e-9] * 2, "cells": [48, 48]}, "boundary": {}, "solid": solids},
        ranks=2,
    )
    for name in ("molar_density", "temperature", "velocity", "pressure"):
        assert_close(last_snapshot(framed)[name][4:-4, 4:-4], last_snapshot(walled)[name], 1e-8, name)
    for column in ("moles", "internal_energy", "heat_in", "min_molar_density", "max_temperature", "liquid_volume"):
        assert_close(history(framed)[column], history(walled)[column], 1e-8, column)


@pytest.mark.parametrize("preconditioner", ["multigrid", "jacobi"])
def test_sealed_pockets_and_one_cell_throats_keep_the_laws(run, tmp_path, preconditioner):
    Image.fromarray(np.random.default_rng(1).random((40, 40)) < 0.55).save(tmp_path / "rock.png")
    case = launch.resolve(BUBBLE) | {
        "solid": [{"image": "rock.png", "contact_angle": 60}],
        "forcing": {"acceleration": [1e11, 0]},
    }
    folder = run(case, "time.steps=40", f"solver.preconditioner={preconditioner}", ranks=2)
    assert broken_laws(folder) == [] and history(folder)["iterations"].max() < 10


def test_a_patch_heats_its_own_faces_and_wins_over_earlier_ones(run):
    patches = "[{lower=[-4e-9,0], upper=[4e-9,0], heat_flux=1e8}, {lower=[2e-9,0], upper=[6e-9,0], heat_flux=3e8}]"
    rows = history(run(DROPLET, f"boundary.y_upper.patch={patches}", "time.steps=2", ranks=4))
    assert rows["heat_flow_y_upper"][-1] == pytest.approx(1e8 * 6e-9 + 3e8 * 4e-9, rel=1e-12)
    assert rows["heat_in"][-1] == pytest.approx(1.8 * 6e-13, rel=1e-12, abs=0) and rows["heat_flow_y_lower"][-1] == 0


def test_a_free_fall_gains_the_energy_that_the_force_gives(run):
    sets = ["domain.periodic=[true,true]", "initial.region=[]", "forcing.acceleration=[3e11,-4e11]", "time.steps=100"]
    rows = history(run(DROPLET, *sets))
    assert rows["max_speed"][-1] == pytest.approx(5e11 * 3e-11, rel=1e-6)
    assert rows["work"][-1] == pytest.approx(1.01 * rows["kinetic_energy"][-1], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("smooth", "cells", "share"),
    [(True, 60, 1), (True, 210, 1), (True, 240, 1), (False, 60, 4 / np.pi), (None, 60, 1), (None, 240, 4 / np.pi)],
)
def test_a_scanned_disc_wets_with_its_own_perimeter_or_that_of_its_steps(tmp_path, out, smooth, cells, share):
    """Under a liquid, a wall has the energy −σ cos θ per area. The disc lies across the periodic sides."""
    x = np.fft.fftfreq(60, 1 / 60) + 0.5
    np.save(tmp_path / "disc.npy", np.hypot(x, x[:, None]) < 20)
    solid = {"voxels": "disc.npy"} | ({} if smooth is None else {"smooth": smooth})
    case = {
        "fluid": {"name": "n-butane"},
        "domain": {"cells": [cells] * 2, "lower": [0, 0], "upper": [30e-9] * 2, "periodic": [True] * 2},
        "initial": {"molar_density": "liquid", "temperature": 345},
        "time": {"steps": 0},
    }
    energies = []
    for angle in (90, 60):
        done = attempt(case | {"solid": [solid | {"contact_angle": angle}]}, out, "--overwrite", ranks=2)
        assert ("smooth = true" in done.stderr) == ((smooth, cells, angle) == (None, 240, 60))
        energies.append(history(out)["internal_energy"][0])
    perimeter = (energies[0] - energies[1]) / (0.5 * launch.properties("n-butane", 345)["surface_tension"])
    assert perimeter == pytest.approx(share * np.pi * 20e-9, rel=0.02)
    assert summary(out)["fluid_volume"] == pytest.approx((900 - 100 * np.pi) * 1e-18, rel=0.01, abs=0)
