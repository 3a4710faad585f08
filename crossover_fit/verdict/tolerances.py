"""Where the verdict draws its lines. `docs/warnings.md` has the same table in words.

Every finite lattice departs from the laws, given enough configurations. So a departure is a fault only if it
is both significant and larger than its tolerance; a smaller one is a warning.
"""

SIGNIFICANCE = 0.003

# The laws of the levels
CENTRES = 0.02  # between the values of Δ that two distinct levels imply
SPLITTINGS = 0.10  # likewise, where a Kramers splitting is one of the two
WIDTHS = 0.15
SHAPES = 0.05  # in the cdf, once mean and width are matched
ONE_PAIR = 0.5  # of the tolerances on widths and shapes, when only the lowest two levels are fitted
LOOK_ALIKE = 1 / 3  # of a tolerance, above which other theories are tried; neighbouring ν differ by more
UNPERTURBED_RHO = 0.01  # the largest ρ of spectra that pass as unperturbed
HISTOGRAMS_RHO = 0.05  # between the histogram and the joint method
HISTOGRAM_ROWS = 3000  # independent ones, below which histograms are biased beyond their errors

# Outlying rows
OUTLYING = 7.0  # robust standard deviations
CORRUPT = 15.0  # no lattice's tail reaches this far
OUTLYING_ROWS = 0.002  # the share that is harmless
IMPOSSIBLE = 1e-10  # a level this unlikely is too low; the lower tail is too short to reach 7σ

# Copies of each level
COPY_SPREAD = 0.25  # of the distance between levels, up to which the groups are resolved
MISGROUPED_ROWS = 0.02  # the share that is harmless
EXACT_PAIRS = 0.01  # the gaps within pairs over those between them, below which they are Kramers partners
CLOSE_PAIRS = 0.1  # likewise, below which they act as one level
UNSTATED_COPIES = 0.35  # and below which they are copies
STIFF_RATIO = 0.8  # no class has a mean ratio of spacings above 0.68
STIFF_SCATTER = 0.15  # and in none does a level scatter by less than 0.25 spacings
SINGLE_LEVELS = 0.47  # the mean spacing ratio is 0.42 or less with copies, and 0.53 or more without

# The response to a twist
LEVEL_RHO = 0.05  # between one level's ρ and that of all
SHIFTS_CDF = 0.04
UNMOVED = 0.08  # if rounding leaves this share of the levels as they were, it raises ρ by 0.3%
NOISE_BIAS = 0.005  # of ρ
SOLVER_NOISE = 1e-8  # in units of Δ: no solver resolves a smaller shift
SINGLE_PRECISION = 1e-4  # and some do not resolve this one

# The mode number
TILT = 0.2  # the significant part of the tilt, or of a lower window's or the origin's difference in Σ
SMALL_BEND = 0.05  # likewise, for a warning
FALL = (0.05, 0.09)  # of Σ when the origin's range is halved: beside a large bend, and otherwise
GAP = 0.8  # by which Σ at the origin is below the window's if there are hardly any levels there
SPACING_RATIO = 0.035  # in its mean: half the distance between two classes

# The chain
START_BIAS = 0.5  # from a start out of equilibrium, in units of the error
REPEATED_ROWS = 0.02  # a smaller share of rows that repeat earlier ones changes no error by more than 1%

# The constants
LINEARITY = 0.03  # in ρ/strength
TWIST = (0.07, 0.1)  # above which φ is a warning and a fault. On 4⁴, ρ/φ is then off by 1% and by 2–3%
CORRECTION = (0.2, 0.5)  # above which a chiral limit's corrections or errors are a warning and a fault
F_PI_OVER_SIGMA = (1.0, 2.0)  # likewise for f_π/Σ^⅓, which is 0.33 in QCD and 0.6 for SU(3) at β = 0
LEAST_F_PI_OVER_SIGMA = 0.05  # below which F must be in another unit, such as GeV
UNNATURAL = 3.0  # standard deviations by which the data may pull a common term of a limit from its prior
SAME_MASS = 0.05  # masses that differ by less count as one
