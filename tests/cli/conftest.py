import pytest

from satsplit.cli.main import main


@pytest.fixture
def file(tmp_path):
    """Give a function that writes a text to a temporary file and returns its path."""

    def write(text, name="formula.cnf"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return write


@pytest.fixture
def run(capsys):
    """Give a function that runs the command in this process, and returns its exit code, output and error output."""

    def call(*words):
        try:
            code = main(list(map(str, words)))
        except SystemExit as end:
            code = end.code
        return code, *capsys.readouterr()

    return call
