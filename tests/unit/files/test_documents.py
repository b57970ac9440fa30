import pytest

from oxyplan.errors import InputError
from oxyplan_adapters.config.load import load_config
from oxyplan_adapters.files.actuals import read_actual
from oxyplan_adapters.files.cases import read_case
from tests.support.exports import ACTUAL, CASE, CONFIG, saved


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gbk"])
def test_a_case_and_a_configuration_may_be_in_any_usual_encoding(tmp_path, encoding):
    def encoded(text):
        return saved(tmp_path, text.replace("BF1", "高炉").replace("\n", "\r\n").encode(encoding))

    assert read_case(encoded(CASE)).furnaces[0].name == "高炉"
    assert load_config(encoded(CONFIG)).furnaces[0].name == "高炉"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"ramp": 300', '"ramp": 300, "ramp": 1', r"asus\[1\].ramp: given twice"),
        ("5700", "NaN", r"furnaces\[1\].demand\[2\]: .*finite"),
        ("5700", "1e999", r"furnaces\[1\].demand\[2\]: .*finite"),
        ("5700", "true", r"furnaces\[1\].demand\[2\]: must be a number"),
        ("5700", "9" * 5000, "too many digits"),
        ("5700", "5700,", "line 4.*a comma follows the last item"),
        ("min_rate", "min_rat", "min_rat: unknown key.*did you mean min_rate"),
        ("}]\n}", "", "ends too soon"),
        (CASE, "[]", "one JSON object"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_case_is_refused_by_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"case.json.*{message}"):
        read_case(saved(tmp_path, CASE.replace(old, new), "case.json"))


def test_a_missing_configuration_points_to_init(tmp_path):
    with pytest.raises(InputError, match="oxyplan init"):
        load_config(tmp_path / "oxyplan.toml")


def test_a_folder_is_not_a_configuration(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        load_config(tmp_path)


def test_paths_count_from_the_configurations_folder(tmp_path):
    assert load_config(saved(tmp_path, CONFIG)).storage.directory.parent == tmp_path.resolve()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("nominal_nm3_h = 6000", "nominal_m3_h = 6000", "did you mean nominal_nm3_h"),
        ("[holder]", "[Holder]", "did you mean holder"),
        ('unit = "%"', 'units = "%"', r"furnaces\[1\].setpoint.units.*did you mean unit"),
        ('"none"', r'"C:\Users\plant"', "line 6.*single quotes"),
        ("= 80\n", "= 80,5\n", "decimal point"),
        ('"none"', "“none”", "straight"),
    ],
)
def test_a_faulty_configuration_says_how_to_mend_it(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load_config(saved(tmp_path, CONFIG.replace(old, new)))


@pytest.mark.parametrize(
    "line",
    [b'password = "hunter2"', b"password = hunter2", b'pasword = "hunter2"', b'x = "hunter2\x81"'],
)
def test_no_error_repeats_what_may_be_a_secret(tmp_path, line):
    with pytest.raises(InputError) as raised:
        load_config(saved(tmp_path, CONFIG.encode().replace(b"[opcua]", b"[opcua]\n" + line)))
    assert "hunter2" not in str(raised.value)


@pytest.fixture
def actual(tmp_path):
    case = read_case(saved(tmp_path, CASE, "case.json"))
    return lambda content: read_actual(saved(tmp_path, content), case)


@pytest.mark.parametrize(
    "content",
    [
        ACTUAL,
        "Shift 1\nCAP5;Other;bf 1;Period\n13000;1590;5800;1\n9000;1610;5500,5;0\n",
        "BF1,other,cap5,remark\n5500.5,1610,9000,\n5800,1590,13000,late\n",
    ],
)
def test_actuals_are_read_by_name_and_in_order_of_period(actual, content):
    assert actual(content).model_dump() == {
        "furnaces": {"BF1": (5500.5, 5800)},
        "other": (1610, 1590),
        "scenarios": {"cap5": (9000, 13000)},
        "headers": {},
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cap5", "cap4", "no column 'cap5'"),
        ("2,5800,1590,13000\n", "", "has 1 periods, and the case has 2"),
        ("2,5800", "1,5800", "line 3, column period"),
        ("5800", "", "line 3, column BF1"),
        ("5800", "inf", "line 3, column BF1"),
    ],
)
def test_actuals_that_do_not_fit_the_case_are_refused(actual, old, new, message):
    with pytest.raises(InputError, match=message):
        actual(ACTUAL.replace(old, new))
