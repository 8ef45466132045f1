"""Assign each error to the field of the form that caused it."""

from collections.abc import Container, Iterator
from contextlib import contextmanager

from atmocorr._errors import InputError
from atmocorr._option_names import mentioned_options

# The option that corrects an error, if the message does not name it.
_OPTION_BY_CODE = {"missing-column": "columns", "ambiguous-column": "columns"}


class FieldError(Exception):
    """An input error, with the name of the field beside which the page shows it."""

    def __init__(self, field: str, error: InputError) -> None:
        super().__init__(field, error)
        self.field, self.error = field, error


@contextmanager
def errors_beside(field: str, unless_named: Container[str] = ()) -> Iterator[None]:
    """Assign an error in the block to ``field``, or to the first of these options that it names."""
    try:
        yield
    except InputError as error:
        options = [*mentioned_options(str(error)), _OPTION_BY_CODE.get(error.code, "")]
        named = (name for name in options if name in unless_named)
        raise FieldError(next(named, field), error) from None
