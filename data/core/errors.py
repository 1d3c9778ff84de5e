"""The error that stands for bad input."""


class InputError(Exception):
    """A scenario, a data file or an argument is wrong. Each problem names its cause and the remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


def first_line(error: BaseException) -> str:
    """What a library's error says, without the advice or the trace that follows."""
    return str(error).partition("\n")[0]
