import pytest

from satsplit.cli.main import main


@pytest.fixture
def file(tmp_path):
    def write(text, name="formula.cnf"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return write


@pytest.fixture
def run(capsys):
    def call(*words):
        try:
            code = main(list(map(str, words)))
        except SystemExit as end:
            code = end.code
        return code, *capsys.readouterr()

    return call
