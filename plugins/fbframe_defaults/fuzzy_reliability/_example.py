"""The example of Shiraishi, Furuta and Ikejima (1982), and a study of it to start from."""

from ._ratings import Factor

# Their Tables 1 and 3, in our translation.
FACTORS = (
    Factor("scarce data", "margin", "small", "large"),
    Factor("importance of the structure", "margin", "medium", "medium"),
    Factor("industrial pressure", "margin", "large", "very large"),
    Factor("financial pressure", "margin", "medium", "small"),
    Factor("political pressure", "margin", "small", "small"),
    Factor("workmanship", "resistance", "large", "medium"),
    Factor("strength model", "resistance", "very large", "very large"),
    Factor("approximate calculation", "resistance", "medium", "medium"),
    Factor("material decay", "resistance", "small", "small"),
    Factor("redundancy", "resistance", "small", "small"),
    Factor("load forecast", "load", "large", "small"),
    Factor("load model", "load", "large", "large"),
    Factor("dynamic effects", "load", "medium", "medium"),
    Factor("structural analysis", "load", "medium", "medium"),
    Factor("load combination", "load", "very large", "very large"),
)

_STUDY = """\
# How safe is a member, once the doubts that statistics miss are rated in words?
# The figures are the example of Shiraishi, Furuta and Ikejima (1982). Replace them with your own.
format = 1
analysis = "fuzzy-reliability"
title = "Example: a steel member with fifteen rated doubts"
unit = "kgf/cm²"

# Each factor is on the resistance, the load, or the margin (the analysis as a whole). Its size
# and its weight are small, medium, large or very large. A file of these columns will do as well:
# factors = "factors.csv"
factors = [
FACTORS
]
# weight_cut = 0.6       # weights from this level up, on a scale of 0 to 1, count in a kernel

[resistance]
distribution = "normal"  # or lognormal, gumbel, weibull, uniform
mean = 2600
sd = 260
# half_width = 130       # the furthest that ratings can shift it; half the sd by default

[load]
distribution = "normal"
mean = 1200
sd = 240

# The second method multiplies resistance, load and margin by uncertain factors. Each has this
# prior unless its table says otherwise:
# [margin]
# correction = { distribution = "normal", mean = 1, sd = 0.1, half_width = 0.1 }

# Redefine a word over 0 to 1, or add your own, from any membership family:
# [words]
# severe = { family = "s", points = [0.7, 1] }

# How far each size stretches the failure event, in standard deviations of the margin:
# [rules.failure]
# small = { family = "z", points = [0, 0.1] }
# medium = { family = "z", points = [0, 0.3] }
# large = { family = "z", points = [0, 0.5] }
"""


def starter() -> dict[str, str]:
    """The study, by file name."""
    rows = [
        f'    {{ name = "{f.name}", on = "{f.on}", size = "{f.size}", weight = "{f.weight}" }},'
        for f in FACTORS
    ]
    return {"fuzzy-reliability.toml": _STUDY.replace("FACTORS", "\n".join(rows))}
