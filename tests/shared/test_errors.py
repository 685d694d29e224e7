import pickle

import pytest

from legacyfit._errors import InputError, Option


@pytest.mark.parametrize(
    ("option", "argument", "flag"),
    [
        (Option("sheet"), "sheet=", "--sheet"),
        (Option("decimal", "comma"), "decimal='comma'", "--decimal comma"),
        (Option("missing", -999), "missing=-999", "--missing=-999"),
        (Option("absolute_sigma", True), "absolute_sigma=True", "--absolute-sigma"),
        (Option("columns", {"x": 2}, "--column"), "columns={'x': 2}", "--column x=2"),
    ],
)
def test_an_option_is_spelled_for_its_reader_and_users_text_is_left_alone(option, argument, flag):
    error = InputError("a --sheet.csv: ", InputError("say ", option))
    error = pickle.loads(pickle.dumps(error))
    assert str(error) == f"a --sheet.csv: say {argument}"
    assert error.message.for_command() == f"a --sheet.csv: say {flag}"
