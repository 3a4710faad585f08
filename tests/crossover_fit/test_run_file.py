import numpy as np
import pytest
import xarray as xr

import crossover_fit as cf
import lattice
from crossover_fit import parameters
from crossover_fit.run_file import open_run, select_spectra, theory_of, write_run


def as_theory(run, **attributes):
    return run.assign_attrs({"format_version": 2, "colours": 2, "representation": "fundamental"} | attributes)


def test_a_stored_run_of_format_1_opens_whole(data):
    with xr.open_dataset(data / "run_format1.nc") as stored:
        assert open_run(data / "run_format1.nc").identical(stored)
        for model, name in (("icp", "twist"), ("u1", "charge")):
            for strength, values in zip(stored[name].values, stored[model].values, strict=True):
                spectra = cf.read_spectra(data / "run_format1.nc", **{name: strength})
                assert np.array_equal(spectra, values) and np.array_equal(spectra.streams, stored["stream"])


def test_a_stored_run_of_format_2_opens_whole(data):
    run = open_run(data / "run_format2.nc")
    assert run.identical(xr.load_dataset(data / "run_format2.nc"))
    assert theory_of(run) == ("chGSE", (0.2,))
    assert np.array_equal(select_spectra(run, twist=0.03).values, run["icp"].sel(twist=0.03))


def test_a_run_of_format_1_is_of_quenched_su2_whatever_notes_it_carries(data):
    run = open_run(data / "run_format1.nc")
    assert theory_of(run) == theory_of(run.assign_attrs(colours="red and green")) == ("chGSE", ())
    assert "quenched SU(2), ICP model" in select_spectra(run, twist=0).description


@pytest.mark.parametrize(
    ("attributes", "theory", "words"),
    [
        ({"colours": 3}, ("chGUE", ()), "quenched SU(3),"),
        ({"representation": "adjoint"}, ("chGOE", ()), "quenched SU(2) with adjoint quarks"),
        ({"sea_masses": [0.01]}, ("chGSE", (0.01,)), "SU(2) with sea quarks of mass 0.01,"),
        ({"sea_masses": [0.01, 0.2]}, ("chGSE", (0.01, 0.2)), "of mass 0.01, 0.2,"),
    ],
)
def test_a_file_keeps_its_theory(attributes, theory, words, data, tmp_path):
    write_run(as_theory(open_run(data / "run_format1.nc"), **attributes), tmp_path / "run.nc")
    run = open_run(tmp_path / "run.nc")
    assert theory_of(run) == theory and words in select_spectra(run, twist=0).description


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda run: run.drop_vars("stream"), "no 'stream'"),
        (lambda run: run.assign(icp=-run["icp"]), "negative"),
        (lambda run: run.assign(icp=run["icp"].where(run["level"] > 1)), "not finite"),
        (lambda run: run.assign_coords(config=0 * run["config"]), "repeats"),
        (lambda run: run.assign_attrs(format_version=3), "upgrade"),
        (lambda run: run.assign_attrs(format_version=2), "theory is unknown"),
        (lambda run: as_theory(run, colours=[2, 3]), "theory is unknown"),
        (lambda run: as_theory(run, representation="sextet"), "theory is unknown"),
        (lambda run: as_theory(run, sea_masses="light"), "sea masses"),
        (lambda run: as_theory(run, sea_masses=[0.1, np.nan]), "sea masses"),
        (lambda run: as_theory(run.assign(acceptance=run["plaquette"])), "no attribute 'sea_masses'"),
        (lambda run: run.assign_attrs(shape=[4, 4]), "four lengths"),
    ],
)
def test_an_edited_run_is_refused(edit, message, data):
    with pytest.raises(ValueError, match=message):
        cf.low_energy_constants(edit(open_run(data / "run_format1.nc")))


@pytest.mark.parametrize(
    ("levels", "kept", "attributes", "is_in_doubt"),
    [
        (11, 11, {"source": "crossover-fit 0.2.0", "backend": "numba"}, True),
        (11, 11, {"source": "crossover-fit 0.1.0", "backend": "numba+plain"}, True),
        (16, 4, {"source": "crossover-fit 0.2.0", "backend": "numba"}, True),  # low levels were lost too
        (10, 10, {"source": "crossover-fit 0.2.0", "backend": "numba"}, False),
        (11, 11, {"source": "crossover-fit 0.2.0", "backend": "plain"}, False),
        (11, 11, {"backend": "numba"}, False),
    ],
)
def test_only_many_levels_from_the_old_eigensolver_get_a_check(levels, kept, attributes, is_in_doubt):
    run = lattice.simulate((2, 2, 2, 2), beta=0, configs=2, levels=levels, seed=1, backend="plain")
    spectra = select_spectra(run.assign_attrs(attributes).isel(level=slice(kept)))
    assert ["may lack levels" in check for check in spectra.checks] == ([True] if is_in_doubt else [])
    assert str(spectra).splitlines()[1:] == [f"Check: {check}" for check in spectra.checks]


def test_a_run_gives_the_constants_of_its_own_spectra(tmp_path):
    run = lattice.simulate(
        (4,) * 4, beta=0, configs=50, twists=[0.02], charges=[0.05], seed=1, out=tmp_path / "r.nc"
    )
    for model, (zero, one), strength in (("icp", run["icp"], 0.02), ("u1", run["u1"], 0.05)):
        by_hand = cf.low_energy_constants(zero, {strength: one}, shape=(4,) * 4, model=model)
        for source in (run, tmp_path / "r.nc"):
            result = cf.low_energy_constants(source, model=model)
            assert (result.sigma, result.slope, result.slope_error) == (
                by_hand.sigma,
                by_hand.slope,
                by_hand.slope_error,
            )


def test_spectra_from_a_run_keep_its_theory_when_they_are_cut_and_read_again(drawn):
    spectra = cf.Spectra(drawn(0), theory=parameters.Theory("chGOE", sea_masses=(0.5,)))
    for source in (spectra, spectra[100:]):
        again = cf.read_spectra(source)
        assert (again.ensemble, again.sea_masses) == ("chGOE", (0.5,))
