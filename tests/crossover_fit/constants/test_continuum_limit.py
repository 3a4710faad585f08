"""The continuum limit, on results that follow one loop exactly, apart from the terms that a test adds."""

import math

import numpy as np
import pytest

import crossover_fit as cf
from crossover_fit.theory import symmetry_class
from crossover_fit.theory.one_loop import one_loop_factors

HBAR_C, CUBE_ROOT, F_PI = 197.3269804, 272.0, 87.0
SPACING, Z = {3.4: 0.086, 3.55: 0.064, 3.7: 0.05}, {3.4: 0.52, 3.55: 0.5, 3.7: 0.48}


@pytest.fixture
def study(box_result):
    """Three light masses at each β. The heavy one has 100 MeV, less `slope` times the light ones."""

    def study(
        fermions="wilson",
        with_f2=False,
        slope=0.0,
        artefacts=(0.0, 0.0),
        betas=tuple(SPACING),
        error=0.002,
        flavours=3,
    ):
        results, tastes = [], 4 if fermions == "staggered" else 1
        for beta in betas:
            a = SPACING[beta] / HBAR_C
            sigma, f2 = tastes * (CUBE_ROOT * a) ** 3 / Z[beta], tastes * (F_PI * a) ** 2 / 2
            sigma, f2 = np.exp(np.multiply(artefacts, (1000 * a) ** 2)) * (sigma, f2)
            shape = (*[round(3.2 / SPACING[beta])] * 3, round(6.4 / SPACING[beta]))
            for light in (4, 8, 14):
                masses, limit = (
                    a
                    * Z[beta]
                    * np.array([[light, light, 100 - 2 * slope * light], [0, 0, 100]])[:, :flavours]
                )
                box = shape, sigma, f2, symmetry_class("chGUE"), masses, limit
                of_sigma, of_f2 = one_loop_factors(*box, anomaly=tastes == 1)
                values = sigma * of_sigma, f2 * of_f2 if with_f2 else math.nan
                results.append(box_result(shape, masses, *values, "chGUE", fermions, beta=beta, error=error))
        return results

    return study


def total(mev):
    return math.hypot(mev.sigma_cube_root_error, mev.sigma_cube_root_systematic)


@pytest.mark.parametrize("slope", [0, 1])
@pytest.mark.parametrize("with_f2", [False, True])
@pytest.mark.parametrize("fermions", ["staggered", "rooted", "overlap", "domain-wall", "wilson"])
def test_one_loop_is_undone_for_every_fermion_and_either_line(fermions, with_f2, slope, study):
    mev = cf.continuum_limit(
        study(fermions, with_f2, slope), spacing=SPACING, z=Z, f_pi=None if with_f2 else F_PI
    )
    assert mev.ok and (mev.sigma_cube_root, mev.f_pi) == pytest.approx((CUBE_ROOT, F_PI), rel=1e-5)
    assert mev.sea_masses == pytest.approx((0, 0, 100)) and mev.p_value > 0.99
    assert math.hypot(*mev.budget.values()) == pytest.approx(total(mev))
    assert [(one.quantity, one.axis) for one in mev.approach[:2]] == [
        ("sigma_cube_root", "spacing"),
        ("sigma_cube_root", "mass"),
    ]


def test_three_spacings_find_the_term_in_a_squared_and_one_leaves_it_to_the_prior(study, codes):
    three, one = (
        cf.continuum_limit(study(artefacts=(0.8, 0), betas=betas), spacing=SPACING, z=Z, f_pi=F_PI)
        for betas in (SPACING, [3.4])
    )
    alpha = (86 / HBAR_C) ** 2
    assert three.sigma_cube_root == pytest.approx(CUBE_ROOT, abs=0.3 * total(three)) and total(three) < 3
    assert one.budget["lattice artefacts"] == pytest.approx(one.sigma_cube_root * alpha / 3, rel=0.1)
    assert "spacings" in codes(one, "warning") and "spacings" not in codes(three, "warning")
    path = three.approach[0]
    own = CUBE_ROOT * np.exp(0.8 / 3 * np.multiply(path.places, (1000 / HBAR_C) ** 2))
    assert path.values == pytest.approx(own, rel=2e-3)
    assert (np.abs(np.interp(path.places, path.grid, path.curve) - own) < 0.2 * np.array(path.errors)).all()


@pytest.mark.parametrize("artefacts", [(1, -1), (-1, 1), (0, 1)])
def test_the_loops_at_one_spacing_do_not_measure_its_artefacts(artefacts, study):
    """Precise data show how one loop depends on Σ and F, but those are the lattice's own."""
    results, alpha = study(artefacts=artefacts, betas=[3.4], error=1e-4), (86 / HBAR_C) ** 2
    mev = cf.continuum_limit(results, spacing=SPACING, z=Z, f_pi=F_PI)
    assert mev.budget["lattice artefacts"] >= mev.sigma_cube_root * alpha / 3
    assert mev.sigma_cube_root == pytest.approx(CUBE_ROOT * math.exp(artefacts[0] * alpha / 3), rel=0.015)


@pytest.mark.parametrize("with_f2", [False, True])
@pytest.mark.parametrize(("name", "source"), [("spacing", "scale"), ("z", "Z")])
def test_the_errors_of_the_units_are_those_of_refits(name, source, with_f2, study):
    """With two flavours, since a refit would also move the limit of a heavier mass."""
    results = study(with_f2=with_f2, flavours=2)

    def limit(moved=(), shared=0.02):
        units = {"spacing": SPACING, "z": Z}
        units[name] = {b: (v * (1 + 1e-4 * (b in moved)), 0.01 * v) for b, v in units[name].items()}
        return cf.continuum_limit(
            results, **units, f_pi=None if with_f2 else F_PI, shared_errors={name: shared}
        )

    each = [100 * (limit([beta]).sigma_cube_root - CUBE_ROOT) for beta in SPACING]
    together = 200 * (limit(SPACING).sigma_cube_root - CUBE_ROOT)
    assert limit().budget[source] == pytest.approx(math.hypot(*each, together), rel=0.01)
    assert limit().sigma_cube_root_error == pytest.approx(
        math.hypot(limit().budget[source], limit().budget["statistics"])
    )


def test_the_error_of_f_pi_is_that_of_a_refit(study):
    mev, moved = (
        cf.continuum_limit(study(), spacing=SPACING, z=Z, f_pi=(f_pi, 3)) for f_pi in (F_PI, F_PI + 0.03)
    )
    assert mev.budget["F"] == pytest.approx(100 * abs(moved.sigma_cube_root - CUBE_ROOT), rel=0.03)
    assert (mev.f_pi, mev.f_pi_error) == pytest.approx((F_PI, 3)) and "as given" in str(mev)


def test_it_saves_and_loads(study, tmp_path):
    mev = cf.continuum_limit(study(), spacing=SPACING, z=Z, f_pi=(F_PI, 3))
    mev.save(tmp_path / "limit.json")
    assert cf.load_result(tmp_path / "limit.json").to_dict() == mev.to_dict()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spacing": {3.4: 0.086, 3.7: 0.05}}, "β = 3.55 has no spacing"),
        ({"z": {}}, "β = 3.4 has no z"),
        ({"spacing": 0.086}, "each β its value"),
        ({"z": None}, "each β its value"),
        ({"spacing": SPACING | {3.7: 3946}}, "β = 3.7 must be in fm.*1/a in MeV"),
        ({"z": Z | {3.7: (0.5, 0.6)}}, "z at β = 3.7"),
        ({"spacing": {"fine": 0.05}}, "each β of spacing"),
        ({"f_pi": None}, "need F².*f_pi"),
        ({"shared_errors": {"scale": 0.01}}, "may hold"),
        ({"shared_errors": {"z": 1}}, "relative"),
        ({"shared_errors": {"z": -0.01}}, "relative"),
        ({"light": 4}, "more than the 3"),
    ],
)
def test_what_is_missing_or_in_another_unit_is_named(options, message, study):
    with pytest.raises(ValueError, match=message):
        cf.continuum_limit(study(), **{"spacing": SPACING, "z": Z, "f_pi": F_PI} | options)


def test_a_result_without_its_coupling_is_refused(study, box_result):
    unlabelled = box_result((32,) * 4, (0.001, 0.001, 0.02), 0.003, math.nan, "chGUE", "wilson", beta=None)
    with pytest.raises(ValueError, match=r"32×32×32×32.*lacks its beta"):
        cf.continuum_limit([*study(), unlabelled], spacing=SPACING, z=Z, f_pi=F_PI)


@pytest.mark.parametrize("f_pi", [0.087, 870])
def test_an_f_pi_in_another_unit_is_not_ok(f_pi, study):
    assert not cf.continuum_limit(study(), spacing=SPACING, z=Z, f_pi=f_pi).ok


def test_f_pi_in_gev_and_a_spacing_in_inverse_gev_are_named(study, codes):
    assert codes(cf.continuum_limit(study(), spacing=SPACING, z=Z, f_pi=F_PI / 1000), "fault")[0] == "units"
    one = study(with_f2=True, betas=[3.4])
    for spacing, is_odd in {0.086: False, 0.086 / 0.1973: True}.items():
        for mev in (one[0].physical(spacing=spacing), cf.continuum_limit(one, spacing={3.4: spacing}, z=Z)):
            assert any(each.code == "units" and "1/GeV" in each.text for each in mev.remarks) == is_odd


@pytest.mark.parametrize(("slope", "severity"), [(1, "note"), (-1, "warning")])
def test_heavy_masses_that_are_neither_fixed_nor_at_constant_trace_get_a_warning(
    slope, severity, study, codes
):
    assert "heavy masses" in codes(
        cf.continuum_limit(study(slope=slope), spacing=SPACING, z=Z, f_pi=F_PI), severity
    )
