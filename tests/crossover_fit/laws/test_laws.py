import csv
import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import crossover_fit as cf
from crossover_fit.laws import crossover_table, lookup, rough_laws, unperturbed_laws
from crossover_fit.laws.table_file import shipped_folder
from crossover_fit.parameters import checked_sea
from crossover_fit.theory import CLASSES, symmetry_class
from crossover_fit.theory.levels import laws_along

PROMISED = 1e-9
WITH_SEA = 3e-9
CROSSOVERS = {"chGSE": "mpmath_check.csv", "chGOE": "mpmath_check_chgoe.csv"}
RHOS = [0, 3e-5, 0.004, 0.07, 0.33, 1.7, 40, math.inf]
S = np.append(np.geomspace(1e-5, 0.1, 30), np.linspace(0.1, 12, 200))


def mpmath_record(ensemble):
    return np.genfromtxt(shipped_folder() / CROSSOVERS[ensemble], delimiter=",", names=True, skip_header=2)


def stacked_laws(s, rho, **theory):
    """Through the public functions, what `laws_along` gives."""
    laws = [cf.level(k, rho, **theory) for k in range(1, 9)]
    return np.column_stack(
        [*(law.pdf(s) for law in laws), *(law.cdf(s) for law in laws), cf.density(s, rho, **theory)]
    )


@pytest.mark.parametrize("ensemble", CROSSOVERS)
def test_tables_equal_the_mpmath_record(ensemble):
    for row in mpmath_record(ensemble):
        laws = crossover_table(symmetry_class(ensemble), int(row["nu"]))
        cdfs = laws.at(laws.symmetry.coordinate(row["rho"])).cdf(row["s"])
        assert cdfs == pytest.approx([row[f"cdf{k}"] for k in range(1, 9)], abs=PROMISED)


@pytest.mark.parametrize("ensemble", CROSSOVERS)
def test_the_mpmath_record_is_settled_and_probes_every_law(ensemble):
    record = mpmath_record(ensemble)
    assert len(record) >= 25 and record["change"].max() < 1e-15
    assert record["rho"].min() <= 0.02 and record["rho"].max() == 2
    for nu in range(5):
        for k in range(1, 9):
            assert (abs(record[record["nu"] == nu][f"cdf{k}"] - 0.5) < 0.45).any()


def test_tables_equal_an_independent_evaluation(curves):
    for row in curves:
        nu, rho, s = int(row["nu"]), row["rho"], row["s"]
        assert cf.density(s, rho, nu=nu) == pytest.approx(row["density"], abs=PROMISED)
        for k in range(1, 9):
            law = cf.level(k, rho, nu=nu)
            assert (law.pdf(s), law.cdf(s)) == pytest.approx((row[f"pdf{k}"], row[f"cdf{k}"]), abs=PROMISED)


def test_chgoe_and_a_sample_of_seas_equal_an_independent_evaluation(data):
    rows = list(csv.DictReader((data / "class_curves.csv").read_text().splitlines()))
    with_sea = [row for row in rows if row["sea_masses"]]
    for row in [row for row in rows if not row["sea_masses"]] + with_sea[::12]:
        theory = {
            "nu": int(row["nu"]),
            "ensemble": row["ensemble"],
            "sea_masses": [*map(float, row["sea_masses"].split())],
        }
        laws = stacked_laws([float(row["s"])], float(row["rho"]), **theory)[0]
        expected = [float(value) for value in list(row.values())[-9:]]
        assert laws[8:] == pytest.approx(expected, abs=WITH_SEA if row["sea_masses"] else PROMISED)


def test_chgoe_has_its_closed_forms():
    zeta = np.pi * np.append(0, S)
    even, odd = (cf.level(1, 0, nu=nu, ensemble="chGOE") for nu in (0, 1))
    gap = np.exp(-zeta / 2 - zeta**2 / 8)
    assert even.sf(zeta / np.pi) == pytest.approx(gap, abs=PROMISED)
    assert even.pdf(zeta / np.pi) == pytest.approx(np.pi * (2 + zeta) / 4 * gap, abs=PROMISED)
    assert odd.sf(zeta / np.pi) == pytest.approx(np.exp(-(zeta**2) / 8), abs=PROMISED)


@pytest.mark.parametrize(
    ("nu", "rho"), [(0, 1e-7), (0, 3e-4), (0, 0.0099), (0, 0.0103), (0, 0.016), (1, 7e-4), (2, 0.004)]
)
def test_the_corner_of_chgoe_is_as_accurate_as_the_rest(nu, rho):
    s = np.unique(np.append(rho * np.array([0, 0.03, 0.4, 1.3, 2.9, 6]), [0.004, 0.011, 0.027, 0.052, 0.3]))
    exact = laws_along(symmetry_class("chGOE"), nu, rho, s)
    assert stacked_laws(s, rho, nu=nu, ensemble="chGOE") == pytest.approx(exact, abs=PROMISED)


def test_a_tiny_twist_of_chgoe_lifts_a_level_as_in_a_single_element():
    """For s, ρ ≪ 1 the level is |a + ib|, with a uniform and b Gaussian of variance 2ρ²."""
    rho, ratio = 1e-8, np.array([0.1, 1, 3, 10])
    expected = np.pi / 2 * np.sqrt(np.pi) / 2 * ratio * special.i0e(ratio**2 / 8)
    assert cf.level(1, rho, ensemble="chGOE").pdf(rho * ratio) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("ensemble", "rho", "sea", "means"),
    [
        ("chGOE", 0, (), (0.417419, 1.315489, 2.288554, 3.277055)),
        ("chGOE", 0.3, None, (0.493487, 1.375078, 2.327045, 3.304414)),
        ("chGOE", 0, 1, (0.753840, 1.954820, 3.048983, 4.097727)),
        ("chGUE", 0, np.ones(2), (1.063955, 2.255085, 3.329410, 4.368736)),
        ("chGSE", 0, [1], (2.055305, 2.055305, 4.150110, 4.150110)),
    ],
)
def test_means_equal_an_independent_evaluation(ensemble, rho, sea, means):
    laws = [cf.level(k, rho, ensemble=ensemble, sea_masses=sea) for k in range(1, 5)]
    assert [law.mean() for law in laws] == pytest.approx(means, abs=5e-7)


@pytest.mark.parametrize("symmetry", CLASSES)
@pytest.mark.parametrize(("nu", "sea"), [(0, (0.5, 0.5, 30.0, 300.0)), (0, (0.2,) * 4), (20, (0.2,))])
def test_laws_with_a_sea_hold_between_their_nodes(symmetry, nu, sea):
    s = np.linspace(0.013, unperturbed_laws(symmetry, nu, sea).s_max - 0.027, 12)
    laws = stacked_laws(s, 0, nu=nu, ensemble=symmetry.name, sea_masses=sea[::-1])
    exact, for_fits = laws_along(symmetry, nu, 0.0, s, sea), unperturbed_laws(symmetry, nu, sea)
    assert laws == pytest.approx(exact, abs=WITH_SEA)
    assert np.hstack([for_fits.pdf(s), for_fits.cdf(s)]) == pytest.approx(exact[:, :-1], abs=WITH_SEA)


def test_a_very_heavy_flavour_is_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="above 300 Δ are left out"):
        law = cf.level(1, 0, ensemble="chGUE", sea_masses=(1, 1e6, 1))
    assert law.mean() == pytest.approx(1.063955, abs=5e-7)


@pytest.mark.parametrize("laws_of", [unperturbed_laws, rough_laws])
def test_laws_whose_pdf_and_cdf_disagree_are_refused(laws_of, monkeypatch):
    spoilt = np.append(1.001, np.ones(16))
    monkeypatch.setattr(lookup, "laws_along", lambda *arguments: spoilt * laws_along(*arguments))
    with pytest.raises(ValueError, match=r"rounding leaves an error.*Keep every flavour.*method='modes'"):
        laws_of(symmetry_class("chGUE"), 0, (1.2345,))


def test_only_the_laws_limit_the_number_of_flavours():
    sea = checked_sea([1] * 17)
    for laws_of in (unperturbed_laws, rough_laws):
        with pytest.raises(ValueError, match=r"up to 16.*keep them all.*method='modes'"):
            laws_of(symmetry_class("chGUE"), 0, sea)


def test_numpys_scalars_act_as_pythons():
    plain = {"rho": 0, "nu": 1, "ensemble": "chGUE", "sea_masses": 0.5}
    numpys = {
        "rho": np.float32(0),
        "nu": np.uint8(1),
        "ensemble": np.str_("chGUE"),
        "sea_masses": np.half(0.5),
    }
    ours, theirs = cf.level(2, **plain), cf.level(np.int8(2), **numpys)
    assert ours.kwds == theirs.kwds and ours.moment(-2) == theirs.moment(np.int8(-2))
    assert ours.expect(lb=0.5, ub=2) == theirs.expect(lb=np.half(0.5), ub=np.uint8(2))
    assert ours.rvs(3, 4).tolist() == theirs.rvs(np.uint8(3), np.int8(4)).tolist()
    assert cf.density(1, **plain) == cf.density(np.int8(1), **numpys)
    assert np.array_equal(
        cf.sample_spectra(3, levels=70, rng=1, **plain),
        cf.sample_spectra(np.int8(3), levels=np.int8(70), rng=np.int8(1), **numpys),
    )
    assert cf.open_table(np.uint8(1), ensemble=np.str_("chGOE")).identical(cf.open_table(1, ensemble="chGOE"))


def test_a_nu_without_a_table_is_computed_once():
    symmetry, s = symmetry_class("chGSE"), np.linspace(0.3, 14.9, 12)
    for rho in (0.004, 0.13, 0.7, 9.0):
        assert stacked_laws(s, rho, nu=5) == pytest.approx(laws_along(symmetry, 5, rho, s), abs=1e-6)
        assert np.isfinite(cf.level(1, rho, nu=5).logpdf(np.linspace(0.001, 16, 5000))).all()
    assert crossover_table(symmetry, 5) is crossover_table(symmetry, 5)
    with pytest.raises(ValueError, match="python -m generate --nu 5"):
        cf.open_table(5)


def test_the_ends_of_a_crossover_need_no_whole_table():
    before = lookup.computed_table.cache_info()
    assert (
        cf.level(1, 0, nu=9, ensemble="chGOE").mean() < cf.level(1, math.inf, nu=9, ensemble="chGOE").mean()
    )
    assert lookup.computed_table.cache_info() == before


@pytest.mark.parametrize("symmetry", CLASSES)
def test_what_the_fits_see_agrees_with_the_public_laws(symmetry):
    table, s = crossover_table(symmetry, 1), np.array([0, 0.7, 2.2, 99])
    for rho in (0, 0.23, math.inf):
        x, law = symmetry.coordinate(rho), cf.level(2, rho, nu=1, ensemble=symmetry.name)
        laws = table.at(x) if rho else unperturbed_laws(symmetry, 1)
        moments = [law.moment(order) for order in (1, 2, 3, 4)]
        assert np.array([laws.moments, *table.moments([x])])[..., 1] == pytest.approx(
            np.tile(moments, (2, 1)), rel=1e-8
        )
        for cdf in (laws.cdf(s)[:, 1], table.cdf_against_x(2, s)(x)):
            assert cdf == pytest.approx(law.cdf(s), abs=PROMISED)
        assert laws.pdf(s)[:, 1] == pytest.approx(law.pdf(s), abs=PROMISED)
        assert np.interp(S, laws.nodes, laws.cdf_nodes[:, 1]) == pytest.approx(law.cdf(S), abs=0.002)


@pytest.mark.parametrize("nu", range(5))
def test_chgue_has_its_closed_forms(nu):
    zeta, order = np.pi * S, np.arange(nu)
    gap = np.exp(-(zeta**2) / 4) * np.linalg.det(special.iv(order[:, None] - order, zeta[:, None, None]))
    for rho, ensemble in [(math.inf, "chGSE"), (math.inf, "chGOE"), (0, "chGUE"), (0.2, "chGUE")]:
        assert cf.level(1, rho, nu=nu, ensemble=ensemble).sf(S) == pytest.approx(gap, abs=PROMISED)
    bessel = special.jv(nu, zeta) ** 2 - special.jv(nu - 1, zeta) * special.jv(nu + 1, zeta)
    assert cf.density(S, math.inf, nu=nu) == pytest.approx(np.pi * zeta / 2 * bessel, abs=PROMISED)


@pytest.mark.parametrize("k", [1, 2])
def test_chgse_has_its_closed_form_for_both_partners(k):
    zeta, law = np.pi * S / 2, cf.level(k, 0)
    assert law.sf(S) == pytest.approx(np.exp(-(zeta**2) / 2) * np.cosh(zeta), abs=PROMISED)
    slope = np.exp(-(zeta**2) / 2) * (zeta * np.cosh(zeta) - np.sinh(zeta))
    assert law.pdf(S) == pytest.approx(np.pi / 2 * slope, abs=PROMISED)


@pytest.mark.parametrize(
    ("rho", "nu", "ks", "zeta_per_s", "means"),
    [
        (math.inf, 0, (1, 2, 3, 4), np.pi, (1.772453851, 4.791011582, 7.901681784, 11.029706225)),
        (math.inf, 1, (1, 2, 3, 4), np.pi, (3.107798700, 6.264055458, 9.411721385, 12.556502559)),
        (0, 0, (1, 4, 5, 8), np.pi / 2, (2.066365677, 5.147585554, 8.273161205, 11.407475547)),
    ],
)
def test_means_are_those_of_the_scalar_bessel_kernel(rho, nu, ks, zeta_per_s, means):
    assert [zeta_per_s * cf.level(k, rho, nu=nu).mean() for k in ks] == pytest.approx(means, abs=PROMISED)


@pytest.mark.parametrize("nu", range(5))
@pytest.mark.parametrize("rho", RHOS)
def test_laws_are_normalised_ordered_and_sum_to_the_density(rho, nu):
    laws, s = [cf.level(k, rho, nu=nu) for k in range(1, 9)], np.linspace(0, 4.2, 4001) ** 2
    pdfs, cdfs = np.array([law.pdf(s) for law in laws]), np.array([law.cdf(s) for law in laws])
    assert pdfs.min() >= 0
    assert integrate.simpson(pdfs, x=s) == pytest.approx(np.ones(8), abs=PROMISED)
    assert (np.diff(cdfs, axis=0) < PROMISED).all()
    small = s < 4  # where level 9 never is
    assert pdfs.sum(axis=0)[small] == pytest.approx(cf.density(s[small], rho, nu=nu), abs=PROMISED)


def paper_model(n, rho, nu, rng, size=48):
    """C = e^(−τ) A + √(1 − e^(−2τ)) B as printed, with quaternions, in units of Δ."""
    delta = np.pi / np.sqrt(4 * size + 2 * nu + 2)
    tau = 2 * (rho * delta) ** 2
    units = np.array([[[1, 0], [0, 1]], [[0, -1j], [-1j, 0]], [[0, -1], [1, 0]], [[-1j, 0], [0, 1j]]])
    parts = rng.standard_normal((n, 4, size // 2, (size + nu) // 2)) / np.sqrt(2)
    a = np.einsum("nmjk,mab->njakb", parts, units).reshape(n, size, size + nu)
    b = (rng.standard_normal(a.shape) + 1j * rng.standard_normal(a.shape)) / np.sqrt(2)
    c = np.exp(-tau) * a + np.sqrt(1 - np.exp(-2 * tau)) * b
    return np.linalg.svd(c, compute_uv=False)[:, :-5:-1] / delta


@pytest.mark.parametrize(("rho", "nu"), [(0.2, 0), (0.08, 2)])
def test_laws_describe_the_papers_matrix_model(rho, nu):
    spectra = paper_model(2000, rho, nu, np.random.default_rng(1))
    laws = [cf.level(k, rho, nu=nu) for k in range(1, 5)]
    assert min(stats.kstest(s, law.cdf).pvalue for s, law in zip(spectra.T, laws, strict=True)) > 0.001
    # The splitting fixes ρ to 1%, and so tells √(τ/2)/Δ from the printed √τ/Δ.
    splitting = spectra[:, 1] - spectra[:, 0]
    assert splitting.mean() == pytest.approx(laws[1].mean() - laws[0].mean(), abs=3 * stats.sem(splitting))


def test_beyond_the_table_laws_give_their_limits():
    law, outside = cf.level(8, 0.3), [-np.inf, -1, 50, np.inf]
    assert law.pdf(outside).tolist() == [0, 0, 0, 0]
    assert law.cdf(outside).tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 0}, "k must be"),
        ({"k": 9}, "levels 1 to 8"),
        ({"k": 1.5}, "whole"),
        ({"rho": -0.1}, "rho must be"),
        ({"rho": np.nan}, "rho must be"),
        ({"k": [1, 2, 3], "rho": [0.1, 0.2]}, "do not broadcast"),
        ({"nu": -2}, "nu must be"),
        ({"nu": 21}, "outside 0 to 20"),
        ({"ensemble": "GUE"}, "ensemble must be one of 'chGSE', 'chGOE', 'chGUE'"),
        ({"ensemble": None}, "ensemble must be"),
        ({"sea_masses": (1, 1)}, "need rho = 0"),
        ({"rho": 0, "sea_masses": [1] * 17}, "up to 16"),
        *(
            ({"rho": 0, "sea_masses": bad}, "one finite mass")
            for bad in (-1, np.nan, [np.inf], "1", True, [[1, 2]], [1, [2]], 1j, {1})
        ),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        cf.level(**{"k": 1, "rho": 0.1} | arguments)
