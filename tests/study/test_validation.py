import json

import jsonschema
import plain
import pytest
import yaml

from gmrfselect import InputError
from gmrfselect.study.spec.schema import json_schema
from gmrfselect.study.spec.study import load_study
from gmrfselect.study.spec.yaml_file import read_yaml

STUDY = """\
study: demo  # é
seed: 1
replicates: 1e3
methods:
  cls: {estimator: cls, max_dim: 12}
scenarios:
  - name: matern-{kappa}
    field: {model: matern, range: 3, nugget: 1e-3}
    sweep: {kappa: [0.5, 2]}
    shape: [20, 20]
    methods: [cls]
"""


def load(folder, text, encoding="utf-8"):
    (folder / "study.yaml").write_bytes(text.encode(encoding))
    return load_study(folder / "study.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_numbers_encodings_and_line_ends_read_as_meant(tmp_path, encoding):
    pairings = load(tmp_path, STUDY.replace("\n", "\r\n"), encoding).pairings
    assert [pairing.scenario.name for pairing in pairings] == ["matern-0.5", "matern-2"]
    assert (pairings[0].replicates, pairings[0].task.design.field["nugget"]) == (1000, 0.001)


FIELD = "{model: matern, range: 3, nugget: 1e-3}\n    sweep: {kappa: [0.5, 2]}"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replicates", "replicate", "Unknown key 'replicate'. Did you mean 'replicates'"),
        ("max_dim", "maxdim", "method cls: Unknown key 'maxdim'. Did you mean 'max_dim'"),
        ("range", "rang", "field: Unknown key 'rang'. Did you mean 'range'"),
        ("shape", "shap", "Did you mean 'shape'"),
        ("seed: 1", "seed: 1\nseed: 2", "'seed' is duplicated, on lines 2 and 3"),
        ("model: matern", "model: mattern", "Did you mean 'matern'"),
        ("estimator: cls", "estimator: clls", "Did you mean 'cls'"),
        ("[cls]", "[csl]", "Unknown method 'csl'"),
        (
            FIELD,
            "{model: gmrf-disc, radius: 1, phi: 0.3}\n    sweep: {n: [1]}",
            "not a valid GMRF.*0.8333",
        ),
        (FIELD, "{model: gmrf, stencil: [[0, 0.1, 0.2]]}\n    sweep: {n: [1]}", "Set it to 0"),
        ("estimator: cls", "estimator: aic", "does not suit the boundary 'window'"),
        ("[20, 20]", "[6, 6]", "too large for a 6 x 6 window.*Set max_dim to 4"),
        ("study: demo", "study: ../demo", "unsafe in a path"),
        ("matern-{kappa}", "matern", "used twice"),
        ("matern-{kappa}", "matern-{kapa}", "Did you mean 'kappa'"),
        ("[20, 20]", "[9000, 9000]", "past the limit"),
        ("1e3", "1e9", "'replicates' cannot be"),
        ("1e3", "10.5", "'replicates' cannot be 10.5"),
        ("range: 3", "range: -3", "greater than 0"),
        ("range: 3", "range: .nan", "'range' cannot be"),
        ("    shape", "\tshape", "Line 10 is not valid YAML"),
        ("seed: 1", "seed: !!python/name:os.system", "not valid YAML"),
        ("seed: 1", "seed: 1\nversion: 2", "'version' cannot be 2"),
        ("seed: 1", "seed: 1\nmetrics: [frobenios]", "Did you mean 'frobenius'"),
        (
            "seed: 1",
            "seed: 1\ntables: [{rows: [matern-3], columns: [cls]}]",
            "table 1: Unknown scenario",
        ),
        ("seed: 1", "seed: 1\ntables: [{name: summary, rows: [cls], columns: [m*]}]", "used twice"),
        ("seed: 1", "seed: 1\nfigures: [{kind: curves, x: range}]", "does not sweep"),
        ("estimator: cls", "estimator: mine.py:fit", "There is no file"),
    ],
)
def test_the_message_names_the_key_and_the_mend(tmp_path, old, new, message):
    text = STUDY.replace(old, new)
    with pytest.raises(InputError, match=message):
        load(tmp_path, text.replace("{kappa}", "") if "gmrf" in new else text)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def fit(x, ridge=0): ...", "Unknown key 'max_dim'"),
        ("def fitt(x, max_dim): ...", "Did you mean 'fitt'"),
        ("\nimport nothing_of_the_kind", r"ModuleNotFoundError \(line 2\)"),
        ("def fit(x:", "SyntaxError"),
    ],
)
def test_a_bad_plug_in(tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=message):
        load(tmp_path, STUDY.replace("estimator: cls", "estimator: mine.py:fit"))


def test_a_correlation_that_is_not_positive_definite(tmp_path):
    (tmp_path / "mine.py").write_text("def box(u, kappa): return 1.0 * (u < 1)")
    with pytest.raises(InputError, match="not positive definite"):
        load(tmp_path, STUDY.replace("model: matern", "model: mine.py:box"))


def test_sweeps_over_shape_n_and_a_method():
    scenario = {"name": "s-{shape}-{n}", "field": {"model": "gaussian", "range": 1}}
    study = plain.small_study(
        methods={"o{order}": {"estimator": "cls", "sweep": {"order": [1, 2]}}},
        scenarios=[scenario | {"sweep": {"shape": [[9, 8], [40]], "n": [1, 3]}}],
    )
    pairings = load_study(study).pairings
    assert [pairing.label for pairing in pairings[1::3]] == [
        "s-9x8-1 / o2",
        "s-40-1 / o1",
        "s-40-3 / o2",
    ]
    assert (pairings[-1].task.design.shape, pairings[-1].task.design.n) == ([40], 3)


def test_every_shipped_study_is_valid_under_the_published_schema(root):
    schema = json.loads((root / "workflow" / "study.schema.json").read_text())
    assert schema == json_schema(), "run: gmrfselect schema > workflow/study.schema.json"
    for path in [root / "config.yaml", *(root / "workflow" / "studies").glob("*.yaml")]:
        jsonschema.validate(read_yaml(path), schema)
        assert load_study(path, sample=False).pairings
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(
            yaml.safe_load(STUDY.replace("1e3", "10").replace("max_dim", "m")), schema
        )
