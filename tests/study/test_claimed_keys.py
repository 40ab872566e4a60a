"""A source of evidence that claims a key in a model's table."""

import attrs
import numpy as np
import pytest

import fbframe
from fbframe.study import load_study, read_fleet, read_table
from fbframe.testing import check_model

POD = 'model = "lognormal"\na50 = { prior = "uniform", low = 1, high = 5 }\nsigma = 0.5\n'
KEY = 'gauges = { file = "g.csv", sd = 0.2 }\n'


@attrs.frozen
class Gauges:
    """Normal readings of a method's a50."""

    study_key = "pod.gauges"

    readings: tuple[float, ...]
    method: str | None
    sd: float = fbframe.parameter(above=0)

    @classmethod
    def from_key(cls, section, key, method):
        rows = read_table(section, key, {"reading": float}, beside=["sd"])
        return cls(tuple(r["reading"] for r in rows), method, section.section(key).parameter("sd"))

    def log_likelihood(self, points):
        a50 = points.method(self.method)[0].pod.a50
        return sum(-0.5 * ((reading - a50) / self.sd) ** 2 for reading in self.readings)

    def fingerprint(self):
        return np.array(self.readings).tobytes()


@pytest.fixture
def read(tmp_path):
    def read(text, *classes):
        registry = fbframe.Registry.discover()
        for cls in classes or [Gauges]:
            registry.register("evidence", cls.__name__, cls)
        (tmp_path / "g.csv").write_text("reading\n2.9\n3.1\n3.3\n3.5\n")
        (tmp_path / "study.toml").write_text(text)
        return read_fleet(load_study(tmp_path / "study.toml", registry=registry))[0]

    return read


def test_a_claimed_key_is_evidence(read):
    model = read(f"[pod]\n{POD}{KEY}")
    assert model.evidence == {"gauges": Gauges((2.9, 3.1, 3.3, 3.5), None, 0.2)}
    a50 = fbframe.fit(model)["pod.a50"]
    assert (a50.mean, a50.sd) == pytest.approx((3.2, 0.1), rel=0.01)


def test_the_source_learns_its_method(read):
    model = read(f"[pod.eye]\n{POD}[pod.eddy]\n{POD}{KEY}")
    assert {name: s.method for name, s in model.evidence.items()} == {"gauges.eddy": "eddy"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"[pod]\n{POD}{KEY.replace('gauges', 'gages')}", "pod.gages.*Did you mean 'gauges'"),
        (f"[pod]\n{POD}{KEY.replace('0.2', '-1')}", r"pod\.gauges\.sd: -1"),
        (f"[pod]\n{POD}{KEY.replace('g.csv', 'h.csv')}", r"toml: pod\.gauges\.file: cannot read"),
        (f'[initiation]\nmodel = "weibull"\n{KEY}', "initiation.gauges: unknown key"),
        (f'[pod]\nby = "bay"\n[pod.values.aft]\n{POD}{KEY}', "aft.gauges: .*one level"),
        (f'[pod]\n{POD}{KEY}[evidence.gauges]\nsource = "Gauges"', "evidence.gauges: is the name"),
        (f'[pod]\n{POD}[evidence.g]\nsource = "Gauges"', r"Give gauges under \[pod\]"),
    ],
)
def test_a_misplaced_key_is_refused(read, text, message):
    with pytest.raises(fbframe.InputError, match=message):
        read(text)


def test_two_claims_clash_only_where_the_key_is_used(read):
    rival = attrs.frozen(type("Rival", (Gauges,), {}))
    with pytest.raises(fbframe.PluginError, match=r"claimed by .*Gauges.* and .*Rival"):
        read(f"[pod]\n{POD}{KEY}", Gauges, rival)
    life = '[initiation]\nmodel = "weibull"\nshape = 2\nscale = 9\n'
    assert read(f'{life}[pod]\nmodel = "perfect"', Gauges, rival).evidence is None


@pytest.mark.parametrize("members", [{"study_key": "gauges"}, {"from_key": None}])
def test_a_faulty_claim_fails_the_conformance_kit(read, members):
    source = attrs.frozen(type("Faulty", (Gauges,), members))((3.0,), None, 0.2)
    assert next(iter(members)) in str(check_model(source, fleet=read(f"[pod]\n{POD}{KEY}")))
