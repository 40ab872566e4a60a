"""Reading the tables of a study file, and the forms of a parameter."""

import hashlib
import tomllib
from pathlib import Path
from typing import Literal

import attrs
import pytest

from fbframe import Experts, InputError, Registry, Varies, default_registry, parameter
from fbframe.bayes import LogNormal, LogUniform, Normal, Uniform
from fbframe.study import Section
from fbframe.study._fleet_tables import read_words
from fbframe.study._settings import Origin
from fbframe_defaults import Dempster, Triangle, Weibull, Z

EXPERTS = 'prior = "experts", low = 1, high = 2, opinions = ["surely medium"]'


def table(text, registry=None):
    """The table ``[t]`` of a file named study.toml."""
    origin = Origin(Path("study.toml"), registry or default_registry())
    return Section(tomllib.loads(f"[t]\n{text}"), origin).section("t")


def refusal(read, *arguments):
    with pytest.raises(InputError) as error:
        read(*arguments)
    assert error.value.source == "study.toml"
    return f"{error.value.key}: {error.value.message}"


@pytest.mark.parametrize(
    ("getter", "text", "expected"),
    [
        ("number", "2", 2.0),
        ("integer", "2", 2),
        ("flag", "false", False),
        ("text", '"a"', "a"),
        ("numbers", "[1, 2.5]", (1.0, 2.5)),
        ("value", "[1, 'a']", [1, "a"]),
        ("parameter", "2", 2.0),
    ],
)
def test_a_getter_reads_its_type_or_gives_its_default(getter, text, expected):
    read = getattr(table(f"x = {text}"), getter)
    assert (read("x"), type(read("x"))) == (expected, type(expected))
    assert read("y", None) is None
    assert refusal(read, "y") == "t.y: is missing. Add it."


@pytest.mark.parametrize(
    ("getter", "text", "message"),
    [
        ("number", '"2"', "t.x: '2' is not a finite number. Give one, without quotes"),
        ("number", "true", "t.x: True is not a finite number"),
        ("number", "nan", "t.x: nan is not a finite number"),
        ("number", "1" + "0" * 400, "t.x: 1000"),
        ("integer", "2.5", "t.x: 2.5 will not do. Give a whole number"),
        ("integer", "true", "t.x: True will not do"),
        ("flag", '"true"', "t.x: 'true' will not do. Give true or false"),
        ("text", "2", "t.x: 2 will not do. Give text"),
        ("numbers", "2", "t.x: 2 will not do. Give a list of numbers"),
        ("numbers", "[1, inf]", "t.x: inf is not a finite number"),
        ("section", "2", "t.x: 2 will not do. Give a table"),
        ("sections", "[{}, 2]", "t.x[2]: 2 is not a table"),
        ("path", '"absent.csv"', "t.x: cannot read absent.csv"),
    ],
    ids=lambda value: value[:20],
)
def test_a_wrong_type_names_the_file_key_and_value(getter, text, message):
    assert refusal(getattr(table(f"x = {text}"), getter), "x").startswith(message)


def test_a_misspelling_gets_a_suggestion():
    section = table('horizen = 1\nmode = "retier"\nrows = [{}, { a = "x" }]')
    assert "t.horizen: unknown key. Did you mean 'horizon'?" in refusal(section.allow, "horizon")
    found = refusal(lambda: section.text("mode", choices=["repair", "retire"]))
    assert found.endswith("Did you mean 'retire'? Choose from: repair, retire.")
    assert refusal(section.sections("rows")[1].number, "a").startswith("t.rows[2].a: ")


def test_a_path_is_relative_to_the_study_and_its_hash_is_kept(tmp_path):
    (tmp_path / "data").mkdir()
    (file := tmp_path / "data" / "a.csv").write_bytes(b"abc")
    origin = Origin(tmp_path / "study.toml", Registry())
    assert Section({"x": "data\\a.csv"}, origin).path("x") == file
    assert origin.inputs == {file: hashlib.sha256(b"abc").hexdigest()}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('prior = "uniform", low = 0.6, high = 1.4', Uniform(0.6, 1.4)),
        ('prior = "log-uniform", low = 1, high = 9', LogUniform(1, 9)),
        ('prior = "normal", mean = 1, sd = 2, low = 0', Normal(1, 2, low=0)),
        ('prior = "lognormal", log_mean = 1, log_sd = 2, high = 9', LogNormal(1, 2, high=9)),
        (EXPERTS, Experts(1, 2, ["surely medium"])),
        (
            f'{EXPERTS}, combiner = "dempster", span = 2',
            Experts(1, 2, ["surely medium"], combiner=Dempster(), span=2),
        ),
        (
            f'{EXPERTS}, combiner = {{ model = "dempster" }}',
            Experts(1, 2, ["surely medium"], combiner=Dempster()),
        ),
        ('varies = "normal", mean = 70, sd = 10', Varies("normal", mean=70, sd=10)),
        (
            'varies = "exponential", mean = { prior = "uniform", low = 1, high = 2 }',
            Varies("exponential", mean=Uniform(1, 2)),
        ),
    ],
)
def test_the_forms_of_a_parameter(text, expected):
    assert table(f"x = {{ {text} }}").parameter("x") == expected


@pytest.mark.parametrize(
    ("text", "start", "remedy"),
    [
        ("low = 1, high = 2", "t.x: ", "neither prior nor varies"),
        ('prior = "uniform", varies = "normal"', "t.x: ", "Keep one"),
        ('prior = "loguniform"', "t.x.prior: ", "Did you mean 'log-uniform'"),
        ('prior = "uniform", low = 1', "t.x.high: ", "is missing"),
        ('prior = "uniform", low = 1, hihg = 2', "t.x.hihg: ", "Did you mean 'high'"),
        ('prior = "uniform", low = 2, high = 1', "t.x.low: ", "Swap"),
        ('prior = "lognormal", mean = 1, sd = 1', "t.x.mean: ", "Did you mean 'log_mean'"),
        (EXPERTS.replace("medium", "meduim"), "t.x.opinions[1]: ", "Did you mean 'medium'"),
        (f'{EXPERTS}, combiner = "yager"', "t.x.combiner: ", "dempster, dempster-vague"),
        ('varies = "gumbel"', "t.x.varies: ", "exponential, lognormal, normal"),
        ('varies = "exponential", mean = 1, sd = 1', "t.x.sd: ", "unknown key"),
    ],
)
def test_a_bad_parameter_names_its_key_and_remedy(text, start, remedy):
    found = refusal(table(f"x = {{ {text} }}").parameter, "x")
    assert found.startswith(start)
    assert remedy in found


@attrs.frozen
class Curve:
    height: float = parameter(above=0)
    steps: int = 1
    smooth: bool = False
    side: Literal["left", "right"] = "left"
    knots: tuple[float, ...] = ()
    cap: float | None = None


def test_a_class_is_built_by_its_annotations():
    text = 'height = 2\nsteps = 3\nsmooth = true\nside = "right"\nknots = [1, 2]\nnote = 1\n'
    section = table(text + 'cap = { prior = "uniform", low = 1, high = 2 }')
    assert section.build(Curve, beside=["note"]) == Curve(
        2, 3, True, "right", (1, 2), Uniform(1, 2)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "t.height: is missing"),
        ("hieght = 1", "t.hieght: unknown key. Did you mean 'height'"),
        ("height = -1", "t.height: -1.0 is out of range"),
        ('height = { prior = "uniform", low = -1, high = 1 }', "t.height: the prior reaches"),
        ('height = 1\nside = "rihgt"', "t.side: unknown choice 'rihgt'. Did you mean 'right'"),
        ('height = 1\nsteps = { prior = "uniform", low = 1, high = 2 }', "t.steps: {"),
    ],
)
def test_a_class_refuses_bad_fields(text, message):
    assert refusal(table(text).build, Curve).startswith(message)


def test_a_model_is_looked_up_by_name():
    model = table('model = "weibull"\nscale = 1\nshape = 4').model("initiation")
    assert model == Weibull(scale=1, shape=4)
    found = refusal(table('model = "wiebull"').model, "initiation")
    assert found.startswith("t.model: no installed plugin offers the initiation 'wiebull'. Did")
    found = refusal(table('modle = "weibull"').model, "initiation")
    assert found == "t.modle: unknown key. Did you mean 'model'?"


@attrs.frozen
class Near:
    centre: float

    def degree(self, value):
        return 1 / (1 + (value - self.centre) ** 2)


def test_a_table_of_words():
    text = """
        small = { family = "z", points = [0.4, 2.2] }
        "中" = { family = "triangle", points = [1, 2, 3] }
    """
    assert dict(read_words(table(text))) == {"small": Z((0.4, 2.2)), "中": Triangle((1, 2, 3))}
    assert read_words(table("")) is None
    found = refusal(read_words, table('a = { family = "z", points = [2, 1] }'))
    assert found.startswith("t.a.points: [2.0, 1.0] does not rise")


def test_a_words_meaning_cannot_be_unknown():
    registry = Registry()
    registry.register("membership", "near", Near)
    text = 'a = { family = "near", centre = { prior = "uniform", low = 1, high = 2 } }'
    found = refusal(read_words, table(text, registry))
    assert found.startswith("t.a.centre: a membership's parameter must be known")
