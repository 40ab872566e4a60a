"""The bridges of Matsuo, Demura and Kobori, and a study of them to start from."""

# Table 1: first year of building, then plate-girder bridges to the codes before 1956 and after.
BRIDGES = (
    (1926, 60, 0),
    (1931, 101, 0),
    (1936, 49, 0),
    (1941, 17, 0),
    (1946, 24, 0),
    (1951, 148, 0),
    (1956, 122, 393),
    (1961, 2, 1473),
    (1966, 0, 2997),
    (1971, 0, 4404),
    (1976, 0, 1292),
)
OLD_ETA = 1 / 0.88

_STUDY = """\
# What safety factor is cheapest, given which structures have survived and which have failed?
# The figures are those of Matsuo, Demura and Kobori for Japanese plate-girder bridges in 1980,
# some of them inferred or fitted by us. Replace them with your own.
format = 1
analysis = "safety-factor"
title = "Example: plate-girder bridges in service in 1980"

current_factor = 1.7       # to which the structures in the record were built
# search = [0.8, 3.0]      # the factors to consider

# The mean of real over calculated capacity, as believed before the record. Any prior will do.
model_factor = { prior = "normal", mean = 1.0, sd = 0.15 }

# A row for each group of like structures: structures (with the failed ones), failures and age.
# Optional: eta (above 1 for a weaker, older design), corrosion_rate, name, and failure_age (the
# years that the failed ones survived, if not age).
cohorts = "cohorts.csv"

# Stresses are shares of the nominal design stress. A bias is mean over nominal, and a cov is a
# coefficient of variation.
[design]
dead_share = 0.4           # of the nominal stress (inferred)
dead_bias = 1.03
dead_cov = 0.04
live_bias = 0.65           # each year's largest live-load stress
live_cov = 0.20
stress_ratio = 0.49        # measured over calculated live-load stress
stress_ratio_cov = 0.16
strength_bias = 1.15
strength_cov = 0.10
model_cov = 0.12
corrosion_onset = 5        # years
corrosion_rate = 0.00068   # share of the section lost each year
girders = 1                # independent members in series (fitted)
life = 20                  # years (inferred; not a recommended life)

# Building one structure costs fixed + steel_price * steel_weight * factor.
[cost]
unit = "oku-yen"           # 100 million yen
fixed = 0.3
steel_price = 0.004        # a tonne
steel_weight = 17          # tonnes for each unit of the factor (fitted)
rebuilding = 1.5           # times the building cost
social_loss = 62.5         # leave it out to use the loss that current_factor implies
structures = 25000         # to be built (fitted); it does not move the best factor

# Structures whose conditions are known only as probabilities:
# [[uncertain]]
# structures = 900
# conditions = [{ share = 0.7, age = 10 }, { share = 0.3, age = 40, eta = 1.14 }]
"""


def age_in_1980(first_year: int) -> int:
    """The age of bridges built in the middle of five years."""
    return 1980 - (first_year + 2)


def starter() -> dict[str, str]:
    """The study and its record, by file name."""
    lines = ["name,structures,failures,age,eta"]
    for year, *counts in BRIDGES:
        for code, count, eta in zip(("old", "later"), counts, (OLD_ETA, 1), strict=True):
            if count:
                name = f"{year}-{year + 4} {code} code"
                lines.append(f"{name},{count},0,{age_in_1980(year)},{eta:.5g}")
    return {"safety-factor.toml": _STUDY, "cohorts.csv": "\n".join(lines) + "\n"}
