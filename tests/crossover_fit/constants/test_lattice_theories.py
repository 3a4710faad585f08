"""Real spectra of three more theories, against an independent analysis of the same files."""

import json

import numpy as np
import pytest

import crossover_fit as cf
from crossover_fit.cli import main

each_theory = pytest.mark.parametrize(
    ("name", "ensemble", "sea", "sigma", "f2"),
    [
        ("su3_L4_beta0", "chGUE", (), (1.979, 0.003), (0.433, 0.006)),
        ("adjoint_L4_beta0", "chGOE", (), (1.987, 0.005), (0.434, 0.007)),
        ("su2_L4_beta1.0_sea0.01", "chGSE", (0.01,), (1.004, 0.002), (0.181, 0.002)),
    ],
)


@each_theory
def test_one_call_and_one_command_give_sigma_and_f2(name, ensemble, sea, sigma, f2, data, tmp_path, capsys):
    stored = np.load(data / f"{name}.npz")
    (before, after), twist = stored["spectra"].swapaxes(0, 1), stored["twists"][1]
    result = cf.low_energy_constants(
        before, {twist: after}, shape=(4,) * 4, ensemble=ensemble, sea_masses=sea
    )
    assert result.ok and not result.warnings and result.rho_fits[twist].method == "response"
    # The same data, so the values agree to well within their errors, which are rounded to one digit.
    assert (result.sigma, result.sigma_error) == pytest.approx(sigma, abs=0.35 * sigma[1])
    assert (result.f2, result.f2_error) == pytest.approx(f2, abs=0.35 * f2[1])
    np.savetxt(tmp_path / "0.txt", before), np.savetxt(tmp_path / "1.txt", after)
    flags = f"--shape 4 4 4 4 --json --ensemble {ensemble}" + "".join(f" --sea-masses {mass}" for mass in sea)
    files = ["--unperturbed", str(tmp_path / "0.txt"), "--strength", str(twist), str(tmp_path / "1.txt")]
    assert main(["constants", *flags.split(), *files]) == 0
    assert json.loads(capsys.readouterr().out)["f2"] == pytest.approx(result.f2)


@each_theory
def test_the_default_theory_fails_and_says_what_to_pass(name, ensemble, sea, sigma, f2, data):
    fit = cf.fit_delta(np.load(data / f"{name}.npz")["spectra"][:, 0])
    assert not fit.ok and ("sea_masses" if sea else f"ensemble='{ensemble}'") in str(fit.remarks[0])
