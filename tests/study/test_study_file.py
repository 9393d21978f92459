import pytest
from samples import market

from simeq import SimeqError
from simeq.pipeline.loaded_study import load_study
from simeq.pipeline.plan import study_name
from simeq.study.spec import FailedSpec

HEAD = "datasets:\n  d:\n    path: data.csv\n    time: year\n    panel: firm\n"
MODEL = "models:\n  demand:\n    equation: y ~ x + [p ~ z1 + z2]\n"


@pytest.fixture
def load(tmp_path):
    market(24).assign(no=1, on=2, **{"1e3": 3, "prix é": 4}).to_csv(tmp_path / "data.csv", index=False)
    return lambda text: load_study(text if isinstance(text, bytes) else text.encode(), tmp_path)


def specs(study):
    return {spec.description.name: spec for model in study.models.values() for spec in model}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_study_saved_on_windows(load, encoding):
    text = "title: Café\n" + HEAD.replace("data.csv", r".\data.csv") + MODEL + "    weights: prix é\n"
    study = load(text.replace("\n", "\r\n").encode(encoding))
    assert (study.keys.title, specs(study)["demand"].sample.weights.value) == ("Café", "prix é")


@pytest.mark.parametrize("title", ["Москва".encode("cp1251"), "é".encode() + "é".encode("cp1252")])
def test_another_code_page_is_refused_and_not_garbled(load, title):
    with pytest.raises(SimeqError, match="Save it as UTF-8"):
        load(b"title: " + title + b"\n" + (HEAD + MODEL).encode())


def test_yamls_guesses_at_types_do_no_harm(load):
    study = load(
        f"title: 2020\nlevel: 9e-1\n{HEAD}models:\n  2020:\n    equation: y ~ x\n    weights: no\n"
        "    absorb: [on, 1e3]\n    small_sample: yes\n    instruments: [L(x, 2), z1]\n"
    )
    spec = specs(study)["2020"]
    assert (study.keys.title, spec.questions.level, spec.settings.small_sample) == ("2020", 0.9, True)
    assert [tree.value for tree in (spec.sample.weights, *spec.sample.absorb)] == ["no", "1e3", "on"]
    assert [term.name for term in spec.roles.predetermined] == ["Intercept", "x", "L(x, 2)", "z1"]


def test_models_may_inherit_through_yaml_aliases(load):
    found = specs(load(HEAD + MODEL.replace("demand:", "a: &base") + "  b: {<<: *base, covariance: robust}\n"))
    assert (found["b"].roles, found["b"].settings.covariance.kind) == (found["a"].roles, "robust")


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))
HUGE_GRID = "    grid:\n" + "".join(f"      {key}: {list(range(100))}\n" for key in ("where", "weights", "level"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MODEL + "    estimater: [liml]\n", 'model "demand": there is no key "estimater". Did you mean "estimators"'),
        (MODEL + "    estimators: [lmil]\n", 'Did you mean "liml"'),
        (MODEL + "    estimators: [kclass]\n", "needs the number kappa"),
        (MODEL + "    covariance: cluster(frim)\n", 'Did you mean "firm"'),
        (MODEL + "    covariance: HC3\n", "The choices are"),
        (MODEL + "    equation: y ~ x\n", '"equation" is given twice, on lines 8 and 9'),
        (MODEL + "    small_sample: perhaps\n", '"small_sample" must be a valid boolean'),
        (MODEL + "    level: 95\n", "such as 0.95"),
        (MODEL + "    dataset: e\n", 'no dataset "e"'),
        (MODEL + "    exogeneity: [x]\n", "not an endogenous regressor"),
        (MODEL + "    blocks: {b: [nope]}\n", 'no equation "nope"'),
        (MODEL + "    grid: {contrls: [x]}\n", "neither a model key nor"),
        (MODEL + HUGE_GRID, "1,000,000 specifications"),
        (MODEL + "\twhere: x > 0\n", "tabs"),
        (MODEL + "title: !!python/name:os.getcwd\n", "tag"),
        (MODEL + BOMB, "limit"),
        (MODEL + "title: &a [*a]\n", "limit"),
        (MODEL + "title: " + "[" * 5000, "limit"),
        ("", '"models" is missing'),
    ],
    ids=lambda text: text[-30:],
)
def test_faults_name_their_place_and_remedy(load, text, words):
    with pytest.raises(SimeqError, match=words):
        load(HEAD + text)


def test_a_file_listed_twice_is_refused(load):
    with pytest.raises(SimeqError, match="listed twice"):
        load(HEAD.replace("data.csv", "[data.csv, '*.csv']") + MODEL)


@pytest.mark.parametrize("name", ["../up", "/tmp/x", "..", "a\\b", "{key}", "<results>", "a\nb", " "])
def test_no_name_leads_out_of_the_output_folder(name, tmp_path):
    with pytest.raises(SimeqError, match="cannot be a folder"):
        study_name(tmp_path / "study.yaml", f"name: {name!r}".replace("\\n", "\n\n ").encode())


def test_a_grid_names_its_specifications_and_shares_their_moments(load):
    found = specs(
        load(
            HEAD + "models:\n  wage:\n    equation: y ~ {controls} + [p ~ {instruments}]\n    grid:\n"
            "      controls: {none: , few: x, all: [x, L(w)]}\n      instruments: [z1, z1 + p]\n"
            "      covariance: [classical, cluster(firm, year)]\n"
        )
    )
    assert len(found) == 12
    assert found["wage.none.1.2"].description.formulas == {"y": "y ~ [p ~ z1]"}
    assert found["wage.all.1.2"].settings.covariance.clusters == ("firm", "year")
    assert isinstance(found["wage.few.2.1"], FailedSpec)
    assert found["wage.none.1.1"].sample is found["wage.all.1.2"].sample
    assert [term.name for term in found["wage.none.1.1"].sample.terms] == ["L(w)", "p", "x", "y", "z1"]


def test_moments_depend_on_the_set_of_terms_and_not_on_spelling_or_roles(load):
    formulas = ["y ~ x:w + L(log(mass)) + [p ~ z1]", "p ~ 0 + z1 + [w:x + y ~ np.log(L(mass, 1))]"]
    first, second = specs(
        load(HEAD + "models:\n" + "".join(f"  m{i}:\n    equation: {f}\n" for i, f in enumerate(formulas)))
    ).values()
    assert first.sample == second.sample
